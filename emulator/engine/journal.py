"""Notes of what happens, kept as plain numbers until there are enough to store."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol

from emulator.common.units import NS_PER_S
from emulator.engine.clock import Clock
from emulator.engine.columns import CAUSE_NUMBERS, Numbers, as_rows, from_rows, worded
from emulator.engine.counting import Counting
from emulator.engine.packets import Packet
from emulator.storage.application_log import ApplicationLog
from emulator.storage.tables import EVENT_KINDS, STATUSES, all_columns
from emulator.storage.writer import Columns, TableWriter

_KINDS = {kind: number for number, kind in enumerate(EVENT_KINDS)}
_DELIVERED, _LOST, _IN_FLIGHT = map(STATUSES.index, ("delivered", "lost", "in_flight"))
_NO_LOSS = (None, None, None, None)

Notes = list[float | None]  # a table's rows, one after another
Row = tuple[object, ...]


class Log(Protocol):
    """An access method's own tables, for the frames that are over."""

    @property
    def values(self) -> int:
        """About how many are waiting to be stored."""

    def tables(self) -> dict[str, Numbers]:
        """A table that is left out has no new rows."""

    def clear(self) -> None: ...


class Journal:
    def __init__(
        self,
        clock: Clock,
        writer: TableWriter,
        names: Sequence[str],
        types: Sequence[str],
        start_ns: int,
        counting: Counting,
    ) -> None:
        """names, types: of the nodes, and of their types.

        start_ns: time 0 on the mobility's own clock, so that a logged time is the trace's.
        """
        self._clock, self.writer, self._names, self.start_ns = clock, writer, names, start_ns
        self._types, self.counting = types, counting
        self._events: Notes = []
        self._deliveries: Notes = []
        self.frames = 0  # that are over
        self.application = ApplicationLog()
        self.logs: list[Log] = []
        self.on_frame_over: list[Callable[[int], object]] = []
        self._rows: dict[str, list[Row]] = {}
        # By table, what gives the rows that may still change
        self.open_rows: dict[str, Callable[[], Sequence[Row]]] = {}

    def time_s(self, time_ns: int) -> float:
        """As it is logged."""
        return (self.start_ns + time_ns) / NS_PER_S

    @property
    def now_s(self) -> float:
        return self.time_s(self._clock.now_ns)

    def row(self, table: str, *values: object) -> None:
        """Of a table that does not go by frames."""
        self._rows.setdefault(table, []).append(values)

    def event(
        self,
        frame: int,
        kind: str,
        node: int | None = None,
        peer: int | None = None,
        packet: int | None = None,
        slot: int | None = None,
    ) -> None:
        time_s = (self.start_ns + self._clock.now_ns) / NS_PER_S
        self._events += (time_s, frame, _KINDS[kind], node, peer, packet, slot)

    def packet(self, packet: Packet) -> None:
        """One that nobody waits for any more."""
        self._note(packet, self._deliveries)
        packet.is_logged = True

    def frame_over(self, frame: int) -> None:
        for listener in self.on_frame_over:
            listener(frame)
        self.event(frame, "frame_end")
        self.frames = frame + 1

    def is_due(self) -> bool:
        own = len(self._events) + len(self._deliveries) + self.application.values
        # A message's row is counted as if it were large, as its payload may be.
        rows = 100 * sum(map(len, self._rows.values()))
        return self.writer.is_due(own + rows + sum(log.values for log in self.logs))

    def store(self, under_way: Iterable[Packet], holds_back: bool) -> None:
        """Leave the tables on disk as they would be if the run ended here.

        holds_back: the events of frames that are not over. One is sounded for before the last ends.
        """
        events = as_rows("events", self._events)
        ahead = (events[:, 1] >= self.frames) & holds_back
        settled = int(ahead.argmax()) if ahead.any() else len(events)
        in_flight: Notes = []
        for packet in under_way:
            self._note(packet, in_flight)
        final = {"events": events[:settled], "deliveries": as_rows("deliveries", self._deliveries)}
        so_far = {
            "events": events[settled:][~ahead[settled:]],
            "deliveries": as_rows("deliveries", in_flight),
        }
        tables = {name: from_rows(name, rows) for name, rows in final.items()}
        for log in self.logs:
            tables |= log.tables()
        provisional = {name: from_rows(name, rows) for name, rows in so_far.items() if len(rows)}
        logged = {"application": self.application.table()} if self.application.values else {}
        self.writer.write(
            self._columns(tables, self._rows) | logged,
            self._columns(provisional, {name: rows() for name, rows in self.open_rows.items()}),
        )
        self._rows.clear()
        self.application.clear()
        del self._events[: settled * events.shape[1]], self._deliveries[:]
        for log in self.logs:
            log.clear()

    def _columns(
        self, numbers: dict[str, Numbers], rows: Mapping[str, Sequence[Row]]
    ) -> dict[str, Columns]:
        columns = {
            name: worded(name, table, self._names, self._types) for name, table in numbers.items()
        }
        for name in (name for name in rows if rows[name]):
            columns[name] = dict(
                zip(all_columns()[name], zip(*rows[name], strict=True), strict=True)
            )
        return columns

    def _note(self, packet: Packet, notes: Notes) -> None:
        start_ns, number = self.start_ns, packet.number
        created_s = (start_ns + packet.created_ns) / NS_PER_S
        for node, place in packet.receivers.items():
            if node in packet.received_ns:
                received_s = (start_ns + packet.received_ns[node]) / NS_PER_S
                notes += (number, node, _DELIVERED, created_s, received_s, *place, *_NO_LOSS)
            elif loss := packet.losses.get(node):
                blame = (loss.frame, loss.tx, loss.rx, CAUSE_NUMBERS[loss.cause])
                notes += (number, node, _LOST, created_s, None, *place, *blame)
            else:
                notes += (number, node, _IN_FLIGHT, created_s, None, *place, *_NO_LOSS)
            notes += (packet.origin, node not in packet.uncounted)
