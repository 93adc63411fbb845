"""The answer of a run or a comparison in the terminal, and where to look next."""

import shlex
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from emulator.results.reading import Comparison, Run
from emulator.views.answer import Answer, cell_of
from emulator.views.choices import captions, compared_key, runs_of
from emulator.views.fleet import fleet_settings
from emulator.views.terminal import FAINT, FAULT, HEADING, Line
from emulator.views.text import columns, in_two_lines, number, on_their_points, spaced
from emulator.views.view import View, view_of
from emulator.views.why import why

WIDTH = 92
SCREEN_LINES = 30  # of a comparison; reasons that do not fit are left to `inspect`
LEAST_WHY_LINES = 8


def shared_settings(runs: Iterable[Run]) -> list[str]:
    """The main settings that all these runs have, in words."""
    first, *others = (_settings(view_of(run)) for run in runs)
    return [text for text in first if all(text in other for other in others)]


def _settings(view: View) -> list[str]:
    keys = view.keys
    fading, antennas = keys["channel"]["fading"], keys["radio"]["antennas"]
    found = [
        "live SUMO" if keys["mobility"].get("live") else f"{keys['mobility']['model']} mobility"
    ]
    if application := keys.get("application", {}).get("class"):
        found.append(f"application {application.rpartition(':')[2]}")
    found.append("no fading" if fading == "none" else f"{fading} fading")
    found.append("one antenna" if antennas == 1 else f"{antennas} antennas")
    return [*found, *fleet_settings(keys), *view.settings(), f"seed {keys['seed']}"]


def glossary(runs: Mapping[str, Run]) -> dict[str, str]:
    known = {label: view_of(run).glossary.get(label) for label, run in runs.items()}
    return {label: text for label, text in known.items() if text}


def shortfalls(results: Run | Comparison) -> Iterator[str]:
    """How far each run got that did not finish."""
    runs = runs_of(results)
    for label in results.info.get("runs", runs):
        if label not in runs:
            yield f"{label} was not started."
        elif (run := runs[label]).info["status"] != "complete":
            frames = None if view_of(run).accounts.is_on_demand else run.info["scenario"]["frames"]
            of_all = f" of its {frames}" if frames else ""
            yield f"{label} has {len(run.frames)}{of_all} frames."


def summary(results: Run | Comparison, every_reason: bool = False) -> list[Line]:
    runs, lines = runs_of(results), list(_if_incomplete(results))
    if not runs:
        return lines
    name = next(iter(runs.values())).info["scenario"]["name"]
    settings = (text.replace(" ", "\0") for text in shared_settings(runs.values()))
    heading = _wrapped(f"{name}: {', '.join(settings)}", HEADING)
    answer = Answer(results)
    if isinstance(results, Run):
        blocks = [heading, _of_one_run(compared_key(results), answer)]
    else:
        terms = [Line(f"{label:<5}  {text}", FAINT) for label, text in glossary(runs).items()]
        marks = _wrapped(answer.key_to_marks(), FAINT)
        blocks = [heading, [*_side_by_side(results.key, answer), *marks], terms]
    lines += spaced(blocks)
    is_brief = isinstance(results, Comparison) and not every_reason
    room = max(LEAST_WHY_LINES, SCREEN_LINES - len(lines) - 5) if is_brief else None
    return spaced([lines, _reasons(captions(results), room)])


def _if_incomplete(results: Run | Comparison) -> Iterator[Line]:
    if (status := results.info["status"]) != "complete":
        stopped = (
            "was interrupted" if status == "interrupted" else "is still running, or was killed"
        )
        yield Line(f"Incomplete: {results.path} {stopped}. This is what is stored.", FAULT)
        yield from (Line(f"  {text}", FAULT) for text in shortfalls(results))


def _of_one_run(key: str, answer: Answer) -> list[Line]:
    ((label, row),) = answer.rows.items()
    main = (measure for measure in answer.measured if measure.rank)
    rows = [[measure.label, *cell_of(row, measure)[:2]] for measure in main]
    return columns([key, label, "95 % interval"], rows)


def _side_by_side(key: str, answer: Answer) -> list[Line]:
    """If there is room, with the first measure's interval."""
    table = [[key, *answer.rows]]
    for measure in answer.measures:
        cells = [answer.cell(label, measure) for label in answer.rows]
        marked = [f"{cell.value}{cell.mark:1}" for cell in cells]
        table.append([in_two_lines(measure.label), *on_their_points(marked)])
    wide = table
    if answer.measures and answer.measures[0].per:
        intervals = (answer.cell(label, answer.measures[0]).interval for label in answer.rows)
        wide = [*table[:2], ["95 %\ninterval", *intervals], *table[2:]]
    for candidate in (wide, table):
        header, *rows = zip(*candidate, strict=True)
        lines = columns(header, rows)
        if max(len(line.text) for line in lines) <= WIDTH:
            break
    return lines


def _reasons(runs: Mapping[str, Run], room: int | None) -> list[Line]:
    reasons = [
        _wrapped(f"- {labels}: {text}" if labels else f"- {text}") for labels, text in why(runs)
    ]
    lines, left_out = list[Line](), 0
    for reason in reasons:
        if room and lines and len(lines) + len(reason) > room:
            left_out += 1
        else:
            lines += reason
    more = f" ({left_out} more in inspect)" if left_out else ""
    return [Line(f"Why{more}", HEADING), *lines] if lines else []


def _wrapped(text: str, style: str = "") -> list[Line]:
    """A null is a space that does not break. A key and its value stay together, to be copied."""
    whole = text.replace(" = ", "\0=\0")
    lines = textwrap.wrap(whole, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return [Line(line.replace("\0", " "), style) for line in lines]


def bound_lines(bounds: Mapping[str, Any]) -> Iterator[Line]:
    yield Line(f"connectivity at most  {number(bounds['connectivity_bound'], '.7g')}")
    yield Line(f"mean power at least   {number(bounds['power_bound_mw'], '.7g', ' mW')}")


def next_step(results: Run | Comparison) -> Iterator[Line]:
    yield Line()
    yield Line(f"See it:      beamcast report {shlex.quote(str(results.path))}", FAINT)
    yield Line(f"Look closer: beamcast inspect {shlex.quote(str(results.path))}", FAINT)
