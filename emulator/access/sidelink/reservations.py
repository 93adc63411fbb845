"""Semi-persistent scheduling: a flow of packets, its reservation, and one packet's place in it."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.access.broadcast.frames import Queued
from emulator.access.sidelink.copies import Copies
from emulator.access.sidelink.window import Resource
from emulator.common.units import ceil_div

LONGEST_PERIOD_MS = 1000


def allowed_period_ms(interval_ms: float) -> int:
    """The longest that is no longer than this: 1 to 99, or 100 to 1,000 in hundreds. Else 0."""
    whole_ms = math.floor(interval_ms + 1e-6)
    if whole_ms > LONGEST_PERIOD_MS:
        return 0
    return whole_ms if whole_ms < 100 else whole_ms // 100 * 100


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
    """A node's beacons, or the other packets that it creates. Each has its own reservation."""

    period_ms: int  # 0 while its packets are irregular
    reservation: Reservation | None = None
    last_slot: int = -1  # that one of its packets has been given
    _last_ns: int | None = None
    _gap_ms: int | None = None

    def time_packet(self, now_ns: int) -> None:
        """Packets are periodic once two gaps in a row are equal, to the millisecond."""
        gap_ms = None if self._last_ns is None else round((now_ns - self._last_ns) / 1e6)
        self.period_ms = allowed_period_ms(gap_ms) if gap_ms and gap_ms == self._gap_ms else 0
        self._last_ns, self._gap_ms = now_ns, gap_ms


@dataclass(slots=True, eq=False)
class Booking:
    """A packet, and where it is to be sent."""

    queued: Queued
    flow: Flow
    resources: list[Resource]  # of the copies that are still to go
    subchannels: int = 0
    announced_slots: int = 0  # the period in its SCI
    copies: Copies | None = None  # what has come of those that have gone, if there are several
