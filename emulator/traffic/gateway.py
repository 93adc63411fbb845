"""Real programs on the network: from sockets to the application on a node, and back."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import Any

from simpy.events import ProcessGenerator

from emulator.common.errors import warn
from emulator.engine.clock import Clock, Phase
from emulator.engine.journal import Journal
from emulator.engine.outside.attachments import Attachment
from emulator.engine.outside.sockets import Arrival, Sockets
from emulator.engine.outside.wall_clock import WallClock
from emulator.inputs.recording import Datagram, Recorder
from emulator.storage.datagrams import Drop, LiveStatus, PortStatus
from emulator.traffic.datagrams import Datagrams
from emulator.traffic.node import Message

TICK_NS = 10_000_000  # on the wall clock


class Gateway:
    def __init__(
        self,
        attachments: Sequence[Attachment],
        sockets: Sockets,
        recorder: Recorder,
        speed: float,
        on_start: Callable[[], None],
    ) -> None:
        self._sockets, self._recorder = sockets, recorder
        self._speed, self._on_start = speed, on_start
        self._delivered, self._refused, self._handed_out = Counter[str](), Counter[str](), 0
        self._replying = {one.node for one in attachments if one.replies}
        self._outlets: dict[str, Any] = {one.node: one.outlet for one in attachments}
        self._latency_s = dict.fromkeys((one.node for one in attachments), 0.0)

    def new_clock(self, initial_ns: int) -> Clock:
        self.clock = WallClock(initial_ns, self._speed, self._sockets)
        self.clock.on_start, self.clock.on_arrival = self._on_start, self._send
        return self.clock

    def connect(self, datagrams: Datagrams, journal: Journal) -> None:
        self._datagrams, self._journal = datagrams, journal
        self._sockets.on_drop = datagrams.drop
        for node in self._outlets:
            datagrams.listeners[node] = partial(self._hand_out, node)
        self.clock.process(self.tick())

    def tick(self) -> ProcessGenerator:
        clock, period_ns = self.clock, max(1, round(TICK_NS * self._speed))
        for number in count(1):
            yield clock.at(number * period_ns, Phase.TRANSMIT)
            clock.note_lateness(clock.lateness.ticks)
            if number % 50 == 0:
                self._sockets.count_overflows()

    def _send(self, arrival: Arrival) -> None:
        if arrival.node in self._replying:
            self._outlets[arrival.node] = arrival.sender
        if self._datagrams.send(arrival.node, arrival.payload):
            time_ns = self._journal.start_ns + self.clock.now_ns
            self._recorder.add(Datagram(time_ns, arrival.node, arrival.payload))

    def _hand_out(self, node: str, message: Message) -> None:
        if outlet := self._outlets[node]:
            if error := self._sockets.send(node, message.payload, outlet):
                self._refused[f"node '{node}' ({error.strerror})"] += 1
            else:
                self._handed_out += 1
        self.clock.note_lateness(self.clock.lateness.deliveries)
        self._delivered[node] += 1
        self._latency_s[node] += self._journal.now_s - message.created_s

    def status(self) -> LiveStatus:
        """Other threads may ask."""
        ports = [
            PortStatus(
                node=node,
                is_there=self._datagrams.is_there(node),
                offered=self._datagrams.offered[node],
                dropped=sum([*self._datagrams.dropped.get(node, {}).values()]),
                delivered=(delivered := self._delivered[node]),
                latency_ms=1e3 * latency_s / delivered if delivered else None,
            )
            for node, latency_s in self._latency_s.items()
        ]
        # While it sleeps, the clock stands at the last tick.
        late_ms = max(0, self.clock.late_ns - TICK_NS) / 1e6
        return LiveStatus(self._journal.now_s, late_ms, self.clock.lateness.p99_ms, ports)

    def close(self) -> dict[str, object]:
        """Count what is left, and return the figures for the summary."""
        self._sockets.read()
        self._sockets.count_overflows()
        while self._sockets.waiting:
            self._datagrams.drop(self._sockets.take().node, Drop.RUN_OVER)
        for whose, refused in self._refused.items():
            warn(f"the system would not send {refused} datagrams that were received by {whose}.")
        return {
            "datagrams_out": self._handed_out,
            "late_p99_ms": round(self.clock.lateness.p99_ms, 3),
            "late_max_ms": round(self.clock.lateness.max_ms, 3),
            "speed_that_holds": self.clock.lateness.speed_that_holds,
        }
