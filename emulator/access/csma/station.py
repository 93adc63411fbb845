"""A node's MAC: its queue, and its contention for the medium."""

from collections import deque

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.access.broadcast.frames import QUEUE_FRAMES, Payload, Queued
from emulator.access.broadcast.log import StationLog
from emulator.access.csma.carrier_sense import CW_MIN
from emulator.access.csma.congestion import CongestionControl
from emulator.access.csma.medium import Medium, frame_format
from emulator.engine.clock import Phase
from emulator.storage.tables import Cause

QUEUE_NS = 500_000_000
GATE_JITTER_NS = 200_000  # or two stations that have collided would do so for ever


class Station:
    def __init__(
        self,
        node: int,
        medium: Medium,
        log: StationLog,
        random: np.random.Generator,
        congestion: CongestionControl | None = None,
    ) -> None:
        self.node, self.medium, self.clock, self._random = node, medium, medium.clock, random
        self._log = log
        self._queue: deque[Queued] = deque()
        self._arrival: simpy.Event | None = None
        self._congestion, self._gone = congestion, False
        self.clock.process(self.contend())

    def contend(self) -> ProcessGenerator:
        medium, node = self.medium, self.node
        gate_opens_ns = self.clock.now_ns  # until then, congestion control holds all frames back
        is_first = self.clock.now_ns <= 0  # of a station that has been sending before the run
        while not self._gone:
            if self.clock.now_ns < gate_opens_ns:
                yield self.clock.at(gate_opens_ns, Phase.CREATE)
                if self._queue and medium.is_busy(node):
                    self._back_off()
            if not (self._queue or self._gone):
                self._arrival = self.clock.event()
                yield self._arrival
                if medium.is_busy(node) and not medium.is_backing_off(node):
                    self._back_off()
            yield medium.turn(node)
            self._drop_stale()
            if self._queue:
                queued = self._queue.popleft()
                payload = queued.payload
                frame = frame_format(medium.phy, payload.packet.size_bytes)
                transmission = self._log.transmission(node, queued, frame.airtime_ns)
                ended = yield from medium.transmit(node, frame, payload.wants_sinr)
                self._back_off()
                if self._congestion and not self._gone:
                    interval_ns = self._congestion.sent(node, frame.airtime_ns, ended)
                    if is_first:  # or all would start in one period, and stay bunched
                        interval_ns, is_first = round(interval_ns * self._random.random()), False
                    interval_ns += round(GATE_JITTER_NS * self._random.random())
                    gate_opens_ns = self.clock.now_ns - frame.airtime_ns + interval_ns
                payload.sent(node, transmission, ended)
                payload.finished(ended)

    def send(self, payload: Payload) -> None:
        if self._congestion and payload.packet.is_beacon and self._replaces_beacon(payload):
            return
        if len(self._queue) == QUEUE_FRAMES:
            self._drop_stale()
        if len(self._queue) == QUEUE_FRAMES:
            payload.dropped(self.node, Cause.QUEUE_FULL)
            return
        self._queue.append(Queued(payload, self.clock.now_ns))
        self._wake()

    def leave(self) -> None:
        self._gone = True
        while self._queue:
            self._queue.popleft().payload.dropped(self.node, Cause.NODE_LEFT)
        self._wake()

    def _replaces_beacon(self, newer: Payload) -> bool:
        """One that still waits is out of date. The newer takes its place in the queue."""
        for place, (payload, _) in enumerate(self._queue):
            if payload.packet.is_beacon:
                self._queue[place] = Queued(newer, self.clock.now_ns)
                payload.dropped(self.node, Cause.QUEUE_FULL)
                return True
        return False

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
