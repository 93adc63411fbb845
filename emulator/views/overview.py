"""All that a summary has, and the frames and packets that are worth a look."""

import shlex
from collections.abc import Iterator, Sequence

from emulator.results.reading import Comparison, Run
from emulator.views.answer import DIFFERENCES_HEADER, Answer
from emulator.views.applications import applications_view
from emulator.views.choices import runs_of
from emulator.views.summary import summary
from emulator.views.terminal import FAINT, Line
from emulator.views.text import columns, spaced
from emulator.views.view import views_by_kind

RUNS_ACROSS = 3


def overview(results: Run | Comparison) -> list[Line]:
    runs, blocks = runs_of(results), [summary(results, every_reason=True)]
    if not runs:
        return blocks[0]
    answer = Answer(results)
    blocks += _in_blocks(["every measure", *runs], answer.every_measure())
    if differences := answer.differences():
        blocks.append(columns(DIFFERENCES_HEADER, differences))
    blocks += applications_view(runs)
    option = "--frame 0"
    for kind, views in views_by_kind(runs).items():
        for lines, closer in kind.worth_a_look(views):
            blocks.append(lines)
            option = closer or option
    command = f"beamcast inspect {shlex.quote(str(results.path))} {option}"
    return spaced([*blocks, [Line(f"Look closer: {command}", FAINT)]])


def _in_blocks(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[list[Line]]:
    for first in range(1, len(header), RUNS_ACROSS):
        title, *block = ([row[0], *row[first : first + RUNS_ACROSS]] for row in (header, *rows))
        yield columns(title, [row for row in block if set(row[1:]) != {"-"}])
