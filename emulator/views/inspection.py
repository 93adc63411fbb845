"""Choosing the view that a question about stored results calls for."""

from collections.abc import Iterable, Iterator, Mapping

from emulator.common.errors import InputError, suggest
from emulator.results.reading import Comparison, Run, Sweep
from emulator.views.events import events_view
from emulator.views.links import frame_view, link_view
from emulator.views.measures import measures_view
from emulator.views.packets import packet_view
from emulator.views.summary import overview, runs_of
from emulator.views.sweep import sweep_table
from emulator.views.text import Line, link_name


def inspect(
    results: Run | Comparison | Sweep,
    frame: int | None,
    link: tuple[str, str] | None,
    packet: int | None,
    events: bool,
    measures: bool,
) -> Iterator[Line]:
    narrowed = events or (frame, link, packet) != (None, None, None)
    if isinstance(results, Sweep):
        if narrowed or measures:
            raise InputError(
                "a sweep keeps summaries, not logs. Play the point again with `run` and --set."
            )
        return sweep_table(results)
    runs = runs_of(results)
    if measures:
        if narrowed:
            raise InputError("--measures is for the whole run, and goes with no other option.")
        return measures_view(runs)
    if frame is not None:
        _check_number(runs.values(), "frames", "frame", frame)
    if packet is not None:
        _check_number(runs.values(), "deliveries", "packet", packet)
    if link:
        _check_link(runs, link)

    if events:
        return events_view(runs, frame, link, packet)
    if packet is not None:
        if frame is not None or link:
            raise InputError("--packet goes with --frame or --link only when --events is given.")
        return packet_view(runs, packet)
    if frame is not None:
        return frame_view(runs, frame, link)
    return link_view(runs, *link) if link else overview(results)


def _check_number(runs: Iterable[Run], table: str, column: str, asked: int) -> None:
    count = max((run.table(table, [column])[column].nunique() for run in runs), default=0)
    if not 0 <= asked < count:
        stored = f"{column}s 0 to {count - 1}" if count else f"no {column}s"
        raise InputError(f"there is no {column} {asked}. These results have {stored}.")


def _check_link(runs: Mapping[str, Run], link: tuple[str, str]) -> None:
    tables = (run.table("links", ["tx", "rx"]).drop_duplicates() for run in runs.values())
    known = [(tx, rx) for table in tables for tx, rx in table.to_numpy()]
    if link not in known:
        near = [pair for pair in known if set(pair) == set(link)] or known
        names = dict.fromkeys(link_name(*pair) for pair in near)
        hint = suggest(link_name(*link), names, "links") if known else ""
        raise InputError(f"no tree has the link {link_name(*link)}. {hint}")
