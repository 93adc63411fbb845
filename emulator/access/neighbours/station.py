"""A node's queue, the slots that it holds, and the demand that it reports."""

import math
from collections import deque

import numpy as np

from emulator.access.broadcast.frames import QUEUE_FRAMES, Payload, Queued
from emulator.access.neighbours.cycle import Cycle
from emulator.access.neighbours.grants import Demand, Grant
from emulator.common.arrays import Real
from emulator.engine.clock import Clock
from emulator.storage.tables import Cause

CATCH_UP_CYCLES = 5  # it asks for enough to clear a standing queue in so many
PATIENT_CYCLES = 10  # for which it bears a queue of one, as a beacon that came late leaves that
QUIET_SHARE = 0.1  # of the resources. Newcomers that took the very quietest would all meet there.


class Station:
    def __init__(
        self,
        node: int,
        clock: Clock,
        cycle: Cycle,
        beam: tuple[complex, ...],
        beacons: float,
        random: np.random.Generator,
    ) -> None:
        """beacons: the most that it makes in a cycle."""
        self.node, self._clock, self._cycle, self._random = node, clock, cycle, random
        self.grant, self.is_ordered = (
            Grant(self._draw(np.arange(cycle.resources), beacons), beam),
            False,
        )
        self._queue: deque[Queued] = deque()
        self._beacons, self._beacons_waiting, self._emptied_ns = beacons, 0, clock.now_ns
        # Since its last report
        self._since_ns, self._data, self._least_waiting = clock.now_ns, 0, QUEUE_FRAMES
        self.slots_wanted = len(self.grant.resources)
        self.data_rate = 0.0  # packets per cycle, other than beacons

    def send(self, payload: Payload) -> None:
        newest = Queued(payload, self._clock.now_ns)
        if not payload.packet.is_beacon:
            self._data += 1
        elif self._beacons_waiting > 2 * len(self.grant.resources):
            self._push_out_beacon(newest)
            return
        if len(self._queue) == QUEUE_FRAMES:
            payload.dropped(self.node, Cause.QUEUE_FULL)
            return
        self._beacons_waiting += 1 if payload.packet.is_beacon else 0
        self._queue.append(newest)

    def next_frame(self) -> Queued | None:
        """For one of its slots."""
        queue = self._queue
        while queue and queue[0].payload.packet.expired:
            queue.popleft().payload.dropped(self.node, Cause.DEADLINE)
        queued = queue.popleft() if queue else None
        self._least_waiting = min(self._least_waiting, len(queue))
        if not queue:
            self._emptied_ns = self._clock.now_ns
        if queued and queued.payload.packet.is_beacon:
            self._beacons_waiting -= 1
        return queued

    def leave(self) -> None:
        while self._queue:
            self._queue.popleft().payload.dropped(self.node, Cause.NODE_LEFT)

    def report(self) -> Demand:
        if cycles := (self._clock.now_ns - self._since_ns) / self._cycle.period_ns:
            kept = math.exp(-cycles / CATCH_UP_CYCLES)
            self.data_rate += (1 - kept) * (self._data / cycles - self.data_rate)
        packets = self._beacons + round(self.data_rate, 1) + self._standing() / CATCH_UP_CYCLES
        self._since_ns, self._data, self._least_waiting = self._clock.now_ns, 0, QUEUE_FRAMES
        self.slots_wanted = min(self._cycle.slots, max(1, math.ceil(packets - 1e-9)))
        has_data = round(self.data_rate, 1) > 0 or not self._beacons
        return Demand(packets, self.slots_wanted, has_data, self.grant, self.is_ordered)

    def _standing(self) -> int:
        """How many packets were left waiting by each of its slots since the last report."""
        least = min(self._least_waiting, len(self._queue))
        is_recent = self._clock.now_ns - self._emptied_ns < PATIENT_CYCLES * self._cycle.period_ns
        return 0 if least == 1 and is_recent else least

    def choose_quiet(self, sensed: Real) -> None:
        """sensed: (slots, lanes), the power over the last cycle; infinite where it sent.

        All of a slot's power counts too, as it would be deaf to those senders, and they to it.
        """
        sensed = (sensed + sensed.sum(axis=1, keepdims=True)).ravel()
        count = max(math.ceil(QUIET_SHARE * len(sensed)), len(self.grant.resources))
        quiet = np.flatnonzero(sensed <= np.sort(sensed)[count - 1])
        self.grant = self.grant._replace(resources=self._draw(quiet, len(self.grant.resources)))

    def _draw(self, resources: np.ndarray, count: float) -> tuple[int, ...]:
        """Up to so many in different slots. Without an order it takes a tenth of them at most."""
        by_slot = {r // self._cycle.lanes: r for r in self._random.permutation(resources).tolist()}
        most = max(1, min(math.ceil(count - 1e-9), self._cycle.slots // 10))
        return tuple(sorted(list(by_slot.values())[:most]))

    def _push_out_beacon(self, newest: Queued) -> None:
        """Each beacon moves up into the place of the one before it, and the oldest is dropped."""
        for place in reversed(range(len(self._queue))):
            if self._queue[place].payload.packet.is_beacon:
                self._queue[place], newest = newest, self._queue[place]
        newest.payload.dropped(self.node, Cause.QUEUE_FULL)
