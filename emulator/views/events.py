"""The event trace. For a comparison, one merged list that shows in which runs each event is."""

from collections.abc import Iterator, Mapping

from emulator.results.reading import Run
from emulator.storage.tables import EVENT_KINDS
from emulator.views.terminal import Line
from emulator.views.text import columns
from emulator.views.view import view_of


def events_view(
    runs: Mapping[str, Run], frame: int | None, link: tuple[str, str] | None, packet: int | None
) -> Iterator[Line]:
    equal = {name: v for name, v in (("frame", frame), ("packet", packet)) if v is not None}
    seen: dict[tuple[float, tuple[str, ...]], set[str]] = {}
    for label, run in runs.items():
        events = run.table("events", None, **equal)
        if link:
            events = events[events["node"].isin(link) & events["peer"].isin(link)]
        text = events.drop(columns="time_s").astype("string").fillna("")
        text["why"] = view_of(run).event_notes(events)
        for time_s, cells in zip(events["time_s"], text.to_numpy().tolist(), strict=True):
            seen.setdefault((time_s, tuple(cells)), set()).add(label)

    order, marked = list(seen), list(runs) if len(runs) > 1 else []
    if marked:
        order.sort(key=lambda event: (event[0], EVENT_KINDS.index(event[1][1])))
    last = None if any(cells[-1] for _, cells in order) else -1
    rows = [
        [
            f"{time_s:.6f}",
            *cells[:last],
            *("x" if label in seen[time_s, cells] else "." for label in marked),
        ]
        for time_s, cells in order
    ]
    header = ["time s", "frame", "kind", "node", "peer", "packet", "slot", "why"][:last]
    yield from columns([*header, *marked], rows, [cells[1] == "outage" for _, cells in order])
