"""Semi-persistent scheduling: a flow of packets, its reservation, and one packet's place in it."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.access.broadcast.frames import Queued
from emulator.access.sidelink.copies import Copies
from emulator.access.sidelink.window import Resource
from emulator.common.units import ceil_div

LONGEST_PERIOD_MS = 1000
SAME_TIME_NS = 500_000


def allowed_period_ms(interval_ms: float) -> int:
    """The longest that is no longer than this: 1 to 99, or 100 to 1,000 in hundreds. Else 0."""
    hundreds = math.floor((interval_ms + SAME_TIME_NS / 1e6) / 100)
    if interval_ms > LONGEST_PERIOD_MS + SAME_TIME_NS / 1e6:
        return 0
    return 100 * hundreds or math.floor(interval_ms + 1e-6)


def draw_counter(period_ms: float, random: np.random.Generator) -> int:
    scale = math.ceil(100 / max(20, period_ms))
    return 5 * scale + int(random.random() * (10 * scale + 1))


@dataclass(slots=True)
class Reservation:
    resources: list[Resource]  # as the last packet took them, one for each copy
    subchannels: int
    period_slots: int
    counter: int  # how many more packets it is for

    def next_use(self, first_slot: int) -> list[Resource]:
        """The earliest from that slot on."""
        resources, period = self.resources, self.period_slots
        shift = max(1, ceil_div(first_slot - resources[0].slot, period)) * period
        return [Resource(slot + shift, subchannel) for slot, subchannel in resources]


@dataclass(slots=True)
class Flow:
    """A node's beacons, or the periodic packets that it creates. Each has its own reservation."""

    period_ms: int  # 0 if it has none
    reservation: Reservation | None = None
    last_slot: int = -1  # that one of its packets has been given


class Rhythm:
    """Tells a node's periodic packets from its irregular ones, by when they come.

    Two equal gaps in a row set the interval. Other packets in between do not break it.
    """

    def __init__(self) -> None:
        self._last_ns: int | None = None
        self._gap_ns = self._interval_ns = self._due_ns = 0

    def period_ms(self, now_ns: int) -> int:
        """Of a packet that comes now; 0 if it is irregular."""
        gap_ns = 0 if self._last_ns is None else now_ns - self._last_ns
        is_due = self._interval_ns and abs(now_ns - self._due_ns) < SAME_TIME_NS
        is_steady = gap_ns and abs(gap_ns - self._gap_ns) < SAME_TIME_NS
        self._last_ns, self._gap_ns = now_ns, gap_ns
        if not (is_due or is_steady):
            return 0
        self._interval_ns = self._interval_ns if is_due else gap_ns
        self._due_ns = now_ns + self._interval_ns
        return allowed_period_ms(self._interval_ns / 1e6)


@dataclass(slots=True, eq=False)
class Booking:
    """A packet, and where it is to be sent."""

    queued: Queued
    flow: Flow
    resources: list[Resource]  # of the copies that are still to go
    subchannels: int = 0
    announced_slots: int = 0  # the period in its SCI
    copies: Copies | None = None  # what has come of those that have gone, if there are several
