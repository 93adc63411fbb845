"""What all figures share."""

import io
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from emulator.storage.targets import SIGNATURE

# Without dates, the same results give the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": SIGNATURE},
    "svg": {"Creator": SIGNATURE, "Date": None},
    "pdf": {"Creator": SIGNATURE, "CreationDate": None},
}
CRASH: dict[str, Any] = {"marker": (8, 1), "ls": "", "ms": 14, "color": "#F0A500", "zorder": 1}


class _ShownFigure(Figure):
    """A notebook shows a plain one only once pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=100)
        return picture.getvalue()


def new_figure(width_in: float, height_in: float) -> Figure:
    return _ShownFigure(figsize=(width_in, height_in), layout="constrained")


def add_legend(figure: Figure) -> None:
    """Below all panels, with each of their labels once. The figure grows to hold it."""
    found = (axes.get_legend_handles_labels() for axes in figure.axes)
    named = {label: key for keys, labels in found for key, label in zip(keys, labels, strict=True)}
    if named:
        width_in, height_in = figure.get_size_inches()
        columns = max(1, int(width_in / (0.75 + 0.075 * max(map(len, named)))))
        figure.set_size_inches(width_in, height_in + 0.22 * ((len(named) - 1) // columns))
        figure.legend(
            named.values(), named, loc="outside lower center", ncols=columns, frameon=False
        )


def save(figure: Figure, target: Any | Path, form: str) -> None:
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": SIGNATURE}):
        figure.savefig(target, format=form, dpi=200, metadata=_METADATA[form])


def plain(text: str) -> str:
    """Matplotlib would read text between dollar signs as maths."""
    return text.replace("$", r"\$")
