"""Choosing the view that a question about stored results calls for."""

from collections.abc import Iterable, Mapping

from emulator.common.errors import InputError
from emulator.results.capacity import stored_search
from emulator.results.reading import Comparison, Run, Sweep
from emulator.views.capacity import capacity_lines
from emulator.views.choices import check_link, check_number, known_links, runs_of
from emulator.views.events import events_view
from emulator.views.measures import measures_view
from emulator.views.overview import overview
from emulator.views.packets import packet_view
from emulator.views.sweep import sweep_table
from emulator.views.terminal import Line
from emulator.views.text import spaced
from emulator.views.view import views_by_kind


def inspect(
    results: Run | Comparison | Sweep,
    frame: int | None,
    link: tuple[str, str] | None,
    packet: int | None,
    events: bool,
    measures: bool,
) -> Iterable[Line]:
    narrowed = events or (frame, link, packet) != (None, None, None)
    if isinstance(results, Sweep):
        if narrowed or measures:
            raise InputError(
                "a sweep keeps summaries, not logs. Play the point again with `run` and --set."
            )
        search = stored_search(results)
        return capacity_lines(search) if search else sweep_table(results)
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
    return _on_the_air(runs, frame, link) if frame is not None or link else overview(results)


def _on_the_air(
    runs: Mapping[str, Run], frame: int | None, link: tuple[str, str] | None
) -> list[Line]:
    return spaced(
        block
        for kind, views in views_by_kind(runs).items()
        if not link or any(link in known_links(view) for view in views.values())
        for block in kind.on_the_air(views, frame, link)
    )
