"""What all figures share."""

import io
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from emulator.results.targets import SIGNATURE

# Without dates, the same results give the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": SIGNATURE},
    "svg": {"Creator": SIGNATURE, "Date": None},
    "pdf": {"Creator": SIGNATURE, "CreationDate": None},
}


class _ShownFigure(Figure):
    """A notebook shows a plain one only once pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=100)
        return picture.getvalue()


def new_figure(width_in: float, height_in: float) -> Figure:
    return _ShownFigure(figsize=(width_in, height_in), layout="constrained")


def save(figure: Figure, target: Any | Path, form: str) -> None:
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": SIGNATURE}):
        figure.savefig(target, format=form, dpi=200, metadata=_METADATA[form])


def plain(text: str) -> str:
    """Matplotlib would read text between dollar signs as maths."""
    return text.replace("$", r"\$")
