"""Choosing the view that a question about stored results calls for."""

from collections.abc import Iterator, Mapping

from emulator.common.errors import InputError
from emulator.results.reading import Comparison, Run, Sweep
from emulator.views.choices import check_link, check_number, known_links, runs_on_trees
from emulator.views.events import events_view
from emulator.views.links import frame_view, link_view
from emulator.views.measures import measures_view
from emulator.views.overview import overview
from emulator.views.packets import packet_view
from emulator.views.summary import runs_of
from emulator.views.sweep import sweep_table
from emulator.views.text import Line
from emulator.views.transmissions import frame_transmissions, link_receptions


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
    return _on_the_air(runs, frame, link) if frame is not None or link else overview(results)


def _on_the_air(
    runs: Mapping[str, Run], frame: int | None, link: tuple[str, str] | None
) -> Iterator[Line]:
    """Trees side by side, and then each run that broadcasts."""
    on_trees = runs_on_trees(runs)
    views = []
    if link and len(on_trees) < len(runs):
        on_trees = {label: run for label, run in on_trees.items() if link in known_links(run)}
    if on_trees and frame is not None:
        views.append(frame_view(on_trees, frame, link))
    elif on_trees and link:
        views.append(link_view(on_trees, *link))
    for label, run in runs.items():
        if "transmissions" in run.tables and link:
            views.append(link_receptions(label, run, *link, frame))
        elif "transmissions" in run.tables and frame is not None:
            views.append(frame_transmissions(label, run, frame))
    for number, view in enumerate(views):
        yield from [Line()] * bool(number)
        yield from view
