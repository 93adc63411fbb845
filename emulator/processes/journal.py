"""Notes of what happens, kept as plain numbers until there are enough to store."""

from collections.abc import Iterable

import numpy as np

from emulator.common.arrays import Real
from emulator.common.units import NS_PER_S
from emulator.processes.clock import Clock
from emulator.processes.outcome import FrameOutcome
from emulator.processes.packets import Packet
from emulator.processes.records import CAUSE_NUMBERS, Records
from emulator.results.tables import COLUMNS, EVENT_KINDS, STATUSES
from emulator.results.writer import TableWriter

_KINDS = {kind: number for number, kind in enumerate(EVENT_KINDS)}
_DELIVERED, _LOST, _IN_FLIGHT = map(STATUSES.index, ("delivered", "lost", "in_flight"))
_NO_LOSS = (None, None, None, None)

Notes = list[float | None]  # a table's rows, one after another


class Journal:
    def __init__(self, clock: Clock, writer: TableWriter, records: Records, channels: bool) -> None:
        self._clock, self._writer, self._records = clock, writer, records
        self._start_ns, self._with_channels = records.start_ns, channels
        self._events: Notes = []
        self._deliveries: Notes = []
        self._outcomes: list[FrameOutcome] = []
        self.frames = 0  # that are over

    def event(
        self,
        frame: int,
        kind: str,
        node: int | None = None,
        peer: int | None = None,
        packet: int | None = None,
        slot: int | None = None,
    ) -> None:
        time_s = (self._start_ns + self._clock.now_ns) / NS_PER_S
        self._events += (time_s, frame, _KINDS[kind], node, peer, packet, slot)

    def packet(self, packet: Packet) -> None:
        """One that nobody waits for any more."""
        self._note(packet, self._deliveries)

    def frame(self, outcome: FrameOutcome) -> None:
        frame = outcome.orders.frame
        self.event(frame, "frame_end")
        self._outcomes.append(outcome)
        self.frames = frame + 1
        if self._with_channels:
            self._writer.add_channels(frame, self._records.channel_arrays(outcome))
        outcome.channels.clear()

    @property
    def is_due(self) -> bool:
        return self._writer.is_due(len(self._events) + len(self._deliveries))

    def store(self, under_way: Iterable[Packet]) -> None:
        """Leave the tables on disk as they would be if the run ended here."""
        events = _rows("events", self._events)
        ahead = events[:, 1] >= self.frames  # a frame is sounded for before the last one ends
        settled = int(ahead.argmax()) if ahead.any() else len(events)
        in_flight: Notes = []
        for packet in under_way:
            self._note(packet, in_flight)
        final = {"events": events[:settled], "deliveries": _rows("deliveries", self._deliveries)}
        so_far = {
            "events": events[settled:][~ahead[settled:]],
            "deliveries": _rows("deliveries", in_flight),
        }
        columns = self._records.columns
        self._writer.write(
            {
                **{name: columns(name, rows) for name, rows in final.items()},
                **self._records.of_frames(self._outcomes),
            },
            {name: columns(name, rows) for name, rows in so_far.items() if len(rows)},
        )
        del self._events[: settled * events.shape[1]], self._deliveries[:], self._outcomes[:]

    def _note(self, packet: Packet, notes: Notes) -> None:
        start_ns, number = self._start_ns, packet.number
        created_s = (start_ns + packet.created_ns) / NS_PER_S
        for node, place in packet.receivers.items():
            if node in packet.received_ns:
                received_s = (start_ns + packet.received_ns[node]) / NS_PER_S
                notes += (number, node, _DELIVERED, created_s, received_s, *place, *_NO_LOSS)
            elif loss := packet.abandoned.get(node) or packet.lost.get(node):
                blame = (loss.frame, loss.tx, loss.rx, CAUSE_NUMBERS[loss.cause])
                notes += (number, node, _LOST, created_s, None, *place, *blame)
            else:
                notes += (number, node, _IN_FLIGHT, created_s, None, *place, *_NO_LOSS)


def _rows(table: str, notes: Notes) -> Real:
    return np.fromiter(notes, float, len(notes)).reshape(
        -1, len(COLUMNS[table])
    )  # None becomes NaN
