"""Choosing the view that a question about stored results calls for."""

from collections.abc import Iterator

from emulator.common.errors import InputError
from emulator.results.reading import Comparison, Run, Sweep
from emulator.views.choices import check_link, check_number
from emulator.views.events import events_view
from emulator.views.links import frame_view, link_view
from emulator.views.measures import measures_view
from emulator.views.packets import packet_view
from emulator.views.summary import overview, runs_of
from emulator.views.sweep import sweep_table
from emulator.views.text import Line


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
        check_number(runs.values(), "frames", "frame", frame)
    if packet is not None:
        check_number(runs.values(), "deliveries", "packet", packet)
    if link:
        check_link(runs, link)

    if events:
        return events_view(runs, frame, link, packet)
    if packet is not None:
        if frame is not None or link:
            raise InputError("--packet goes with --frame or --link only when --events is given.")
        return packet_view(runs, packet)
    if frame is not None:
        return frame_view(runs, frame, link)
    return link_view(runs, *link) if link else overview(results)
