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
    answer, certainty = answer_of(found)
    yield Line(answer, HEADING)
    yield Line(certainty)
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


def answer_of(found: Capacity) -> list[str]:
    """By the means, and by their intervals."""
    return [_by_the_means(found), _by_the_intervals(found)]


def _by_the_means(found: Capacity) -> str:
    target, measure = found.target, measure_of(found.target.measure)
    bound = "at least" if target.is_least else "at most"
    level = f"{bound} {target.level:g} {measure.unit}".strip()
    if found.value is None:
        return f"At neither end of the range is the {measure.title} {level}."
    way = "down to" if found.improves else "up to"
    held = f"The {measure.title} is {level} {way} {found.key} = {found.value:g}"
    if found.fails_at is None:
        return f"{held}, where the range ends."
    return f"{held}, and not at {found.fails_at:g}."


def _by_the_intervals(found: Capacity) -> str:
    if found.value is None:
        return "The values between them were not tried. A sweep would show them."
    holds, fails = found.interval
    way = "down to" if found.improves else "up to"
    sure = [
        *([] if holds is None else [f"holds {way} {holds:g}"]),
        *([] if fails is None else [f"fails at {fails:g}"]),
    ]
    if not sure:
        return "Every 95 % interval takes in that level. Raise --seeds or duration_s."
    seeds = found.sweep.summary["seeds"].min()
    of = "within this one seed" if seeds == 1 else f"over {seeds} seeds"
    return f"With 95 % confidence {of}, it {' and '.join(sure)}."
