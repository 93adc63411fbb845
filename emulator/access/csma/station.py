"""A node's MAC: its queue, and its contention for the medium."""

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.access.csma.carrier_sense import CW_MIN
from emulator.access.csma.medium import EndedFrame, Medium, frame_format
from emulator.engine.packets import Packet
from emulator.storage.tables import Cause

QUEUE_FRAMES, QUEUE_NS = 500, 500_000_000


class Payload(Protocol):
    """What a frame carries. It is told how the frame fares."""

    @property
    def packet(self) -> Packet: ...

    def sending(self, sender: int, airtime_ns: int, since_ns: int) -> int:
        """Returns the transmission's number."""

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None: ...

    def dropped(self, sender: int, cause: Cause) -> None: ...


class _Queued(NamedTuple):
    payload: Payload
    since_ns: int


class Station:
    def __init__(self, node: int, medium: Medium, random: np.random.Generator) -> None:
        self.node, self.medium, self.clock, self._random = node, medium, medium.clock, random
        self._queue: deque[_Queued] = deque()
        self._arrival: simpy.Event | None = None
        self._gone = False
        self.clock.process(self.contend())

    def contend(self) -> ProcessGenerator:
        medium, node = self.medium, self.node
        while not self._gone:
            if not self._queue:
                self._arrival = self.clock.event()
                yield self._arrival
                if medium.is_busy(node) and not medium.is_backing_off(node):
                    self._back_off()
            yield medium.turn(node)
            self._drop_stale()
            if self._queue:
                payload, since_ns = self._queue.popleft()
                frame = frame_format(medium.phy, payload.packet.size_bytes)
                transmission = payload.sending(node, frame.airtime_ns, since_ns)
                ended = yield from medium.transmit(node, frame)
                self._back_off()
                payload.sent(node, transmission, ended)

    def send(self, payload: Payload) -> None:
        if len(self._queue) == QUEUE_FRAMES:
            self._drop_stale()
        if len(self._queue) == QUEUE_FRAMES:
            payload.dropped(self.node, Cause.QUEUE_FULL)
            return
        self._queue.append(_Queued(payload, self.clock.now_ns))
        self._wake()

    def leave(self) -> None:
        """A frame that is on the air is finished."""
        self._gone = True
        while self._queue:
            self._queue.popleft().payload.dropped(self.node, Cause.NODE_LEFT)
        self._wake()

    def _wake(self) -> None:
        if self._arrival:
            self._arrival.succeed()
            self._arrival = None

    def _back_off(self) -> None:
        self.medium.back_off(self.node, int(self._random.random() * (CW_MIN + 1)))

    def _drop_stale(self) -> None:
        queue, oldest_ns = self._queue, self.clock.now_ns - QUEUE_NS
        while queue and (queue[0].payload.packet.expired or queue[0].since_ns < oldest_ns):
            payload = queue.popleft().payload
            cause = Cause.DEADLINE if payload.packet.expired else Cause.QUEUE_FULL
            payload.dropped(self.node, cause)
