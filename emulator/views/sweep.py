"""A sweep's table."""

import shlex
from collections.abc import Callable, Iterator

from emulator.measures.catalogue import leading
from emulator.results.reading import Sweep
from emulator.storage.tables import CURVES_FILE, SWEEP_TABLES
from emulator.views.answer import cell_of
from emulator.views.terminal import FAINT, FAULT, HEADING, Line
from emulator.views.text import columns, in_two_lines, short_names

MOST_MEASURES, WITH_INTERVALS = 8, 2


def sweep_rows(sweep: Sweep, title: Callable[[str], str] = str) -> list[list[str]]:
    """A header, and a row for each setting. title: gives a key's."""
    summary = sweep.summary
    if summary.empty:
        return []
    table = []
    for key in [*sweep.keys, "seeds"]:
        names = short_names(summary[key].tolist())
        table.append([title(key), *(names[value] for value in summary[key].tolist())])
    for place, measure in enumerate(leading(summary, MOST_MEASURES)):
        cells = [cell_of(row, measure) for row in summary.to_dict("records")]
        table.append([in_two_lines(measure.label), *(cell.value for cell in cells)])
        if place < WITH_INTERVALS and any(cell.interval for cell in cells):
            table.append(["95 %\ninterval", *(cell.interval for cell in cells)])
    return [list(row) for row in zip(*table, strict=True)]


def sweep_table(sweep: Sweep) -> Iterator[Line]:
    info = sweep.info
    state = "" if info["status"] == "complete" else f" ({info['status']})"
    yield Line(f"{info['name']}: {len(sweep.results)} of {info['points']} points{state}", HEADING)
    if rows := sweep_rows(sweep):
        yield Line()
        yield from columns(rows[0], rows[1:])
    if info["failures"]:
        yield Line()
        yield Line(f"{len(info['failures'])} failed, and will be tried again next time:", FAULT)
        for failure in info["failures"]:
            point = " ".join(f"{key}={failure[key]}" for key in info["keys"])
            yield Line(f"  {point}: {failure['error']}")
    yield Line()
    yield Line(f"A row for each run: {sweep.path / SWEEP_TABLES[1]}", FAINT)
    if (sweep.path / CURVES_FILE).exists():
        yield Line(f"Curves: {sweep.path / CURVES_FILE}", FAINT)
    yield Line(f"See it: beamcast report {shlex.quote(str(sweep.path))}", FAINT)
