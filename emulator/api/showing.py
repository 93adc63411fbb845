"""Pages, figures and exports of stored results, from Python."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from emulator.common.errors import InputError, suggest
from emulator.results.capacity import Capacity
from emulator.results.reading import Comparison, Run, Sweep, open_results
from emulator.storage.tables import PAGE_FILE
from emulator.storage.targets import new_file
from emulator.views.choices import frame_range, runs_with_frames
from emulator.views.exports.pcap import write_pcap
from emulator.views.exports.perfetto import write_trace
from emulator.views.exports.spreadsheets import write_tables
from emulator.views.page.document import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Stored = Run | Comparison | Sweep | Capacity | str | os.PathLike[str]

_PICTURES = ("png", "svg", "pdf")
_BY_ENDING = {
    ".json": "perfetto",
    ".gz": "perfetto",
    ".pcap": "pcap",
    **{f".{form}": form for form in _PICTURES},
}


def report(
    results: Stored,
    out: str | os.PathLike[str] | None = None,
    *,
    frames: range | None = None,
    force: bool = False,
) -> Path:
    """Write one self-contained HTML page, and return its path.

    results: a run, comparison, sweep or search, or its folder.
    out: by default `report.html` in that folder, which is then replaced without `force`.
    frames: replay only these.
    force: replace a file that beamcast made. No other is ever replaced.
    """
    opened = _opened(results)
    path = opened.path / PAGE_FILE if out is None else Path(out)
    if path.suffix.lower() in _BY_ENDING:
        raise InputError(f"{path} is not a name for a page. End it in .html, or use `export`.")
    with new_file(path, force or out is None) as draft:
        draft.write_text(render(opened, frames), encoding="utf-8")
    return path


def figure(
    results: Stored,
    name: str | None = None,
    *,
    frame: int | None = None,
    link: tuple[str, str] | None = None,
    against: str | None = None,
    panels: str | None = None,
) -> "Figure":
    """A Matplotlib figure, to change and to save. docs/reference/viewing.md has the names.

    name: one of those, or any figure of the summary, such as "delivery_ratio".
    against, panels: for a sweep, the key on the x axis, and one that gets a panel for each value.
    frame: for "network"; by default the one with most outages.
    link: transmitter and receiver, for "link"; by default the one with most outages.
    """
    from emulator.views.figures.catalogue import draw_figure  # matplotlib is slow to import

    link = link and (str(link[0]), str(link[1]))
    return draw_figure(
        _opened(results), name, frame=frame, link=link, against=against, panels=panels
    )


_draw = figure


def export(
    results: Stored,
    out: str | os.PathLike[str],
    *,
    format: str | None = None,
    figure: str | None = None,
    frame: int | None = None,
    link: tuple[str, str] | None = None,
    against: str | None = None,
    panels: str | None = None,
    frames: range | None = None,
    force: bool = False,
) -> Path:
    """Save results for another tool, and return the path. Arguments are as for `report`.

    format: "perfetto" for the event trace, "pcap" for the transmissions, "csv" for a folder of
        tables, or "png", "svg" or "pdf" for a figure.
        By default, by the ending of `out`.
    figure, frame, link, against, panels: which figure, as for the function `figure`.
    frames: trace or capture only these.
    """
    opened, path = _opened(results), Path(out)
    form = _format(format, path)
    if form not in _PICTURES and {figure, frame, link and 1, against, panels} != {None}:
        raise InputError(
            "--figure, --frame, --link, --against and --panels go with png, svg and pdf."
        )
    if form not in ("perfetto", "pcap") and frames is not None:
        raise InputError("--frames goes with --format perfetto or pcap.")
    if form == "csv":
        write_tables(opened, path, force)
    elif form in _PICTURES:
        from emulator.views.figures.style import save

        drawn = _draw(opened, figure, frame=frame, link=link, against=against, panels=panels)
        with new_file(path, force) as draft:
            save(drawn, draft, form)
    elif isinstance(opened, Sweep):
        raise InputError("a sweep keeps no events. Play the point again with `run` and --set.")
    elif form == "pcap":
        if isinstance(opened, Comparison):
            folders = " or ".join(str(run.path) for run in list(opened.runs.values())[:2])
            raise InputError(f"a capture is of one run. Give its folder, such as {folders}.")
        window = frame_range(runs_with_frames(opened).values(), frames)
        with new_file(path, force) as draft:
            write_pcap(opened, window, draft)
    else:
        runs = runs_with_frames(opened)
        window = frame_range(runs.values(), frames)
        with new_file(path, force) as draft:
            write_trace(runs, window, draft, packed=path.suffix.lower() == ".gz")
    return path


def _opened(results: Stored) -> Run | Comparison | Sweep:
    if isinstance(results, Capacity):
        return results.sweep
    return results if isinstance(results, Run | Comparison | Sweep) else open_results(results)


def _format(asked: str | None, path: Path) -> str:
    known, implied = ("perfetto", "pcap", "csv", *_PICTURES), _BY_ENDING.get(path.suffix.lower())
    if path.suffix.lower() == ".csv":
        raise InputError(
            f"there are several tables, so -o names a folder: try {path.with_suffix('')}."
        )
    if asked is None and implied is None:
        raise InputError(f"the name {path} tells no format. Add --format: {', '.join(known)}.")
    if asked is not None and asked not in known:
        raise InputError(f"unknown format '{asked}'. {suggest(asked, known, 'formats')}")
    if asked and implied not in (None, asked):
        raise InputError(f"{path} is not a name for --format {asked}. Change one of them.")
    return asked or str(implied)
