"""A search's answer, and the values that it tried."""

import shlex
from collections.abc import Iterator

from emulator.measures.catalogue import measure_of
from emulator.results.capacity import Capacity
from emulator.views.answer import cell_of
from emulator.views.terminal import FAINT, HEADING, Line
from emulator.views.text import columns


def capacity_lines(found: Capacity) -> Iterator[Line]:
    key, target, summary = found.key, found.target, found.sweep.summary.sort_values(found.key)
    measure = measure_of(target.measure)
    yield Line(_answer(found), HEADING)
    yield Line(_certainty(found))
    yield Line()
    cells = (cell_of(row, measure) for row in summary.to_dict("records"))
    rows = [
        [f"{value:g}", cell.value, cell.interval]
        for value, cell in zip(summary[key], cells, strict=True)
    ]
    fails = (~target.is_met(summary[target.measure])).tolist()
    yield from columns([key, measure.label, "95 % interval"], rows, fails)
    yield Line()
    yield Line(f"See it: beamcast report {shlex.quote(str(found.sweep.path))}", FAINT)


def _answer(found: Capacity) -> str:
    target, measure = found.target, measure_of(found.target.measure)
    level = (
        f"{'at least' if target.is_least else 'at most'} {target.level:g} {measure.unit}".strip()
    )
    if found.value is None:
        return f"The {measure.title} is not {level} even at {found.key} = {found.fails_at:g}."
    held = f"The {measure.title} is {level} up to {found.key} = {found.value:g}"
    if found.fails_at is None:
        return f"{held}, where the range ends."
    return f"{held}, and not at {found.fails_at:g}."


def _certainty(found: Capacity) -> str:
    low, high = found.interval
    sure = [
        *([] if low is None else [f"holds up to {low:g}"]),
        *([] if high is None else [f"fails from {high:g}"]),
    ]
    if not sure:
        return "No value that was tried is beyond chance. Raise --seeds or duration_s."
    seeds = found.sweep.summary["seeds"].min()
    of = "within this one seed" if seeds == 1 else f"over {seeds} seeds"
    return f"By the 95 % intervals {of}, it {' and '.join(sure)}."
