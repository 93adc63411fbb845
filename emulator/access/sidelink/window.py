"""A selection window: the resources that a node may choose from, and what it has sensed of them."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from emulator.access.sidelink.kernels import exclude
from emulator.common.arrays import Bools, Ints, Real


class Resource(NamedTuple):
    slot: int  # counted from the start of the run
    subchannel: int  # the first


class HeardReservation(NamedTuple):
    """What a decoded SCI says of one resource."""

    sender: str
    slot: int
    subchannel: int
    subchannels: int
    period_slots: int  # after which it is used again; 0 if it is not
    rsrp_dbm: float


class Need(NamedTuple):
    """What a node selects for."""

    now: int  # the slot that has just ended
    slots: range
    subchannels: int
    period_slots: int  # 0 for a packet that reserves nothing
    copies: int


class Senses(Protocol):
    """Those of one node. The arrays are (slots of the window, subchannels of the band)."""

    @property
    def name(self) -> str: ...

    def position(self) -> tuple[float, float]: ...

    def reserved_dbm(self, need: Need) -> Real: ...

    def mean_power_mw(self, need: Need) -> Real: ...

    def unheard_slots(self, need: Need) -> Iterable[int]: ...

    def reservations(self, need: Need) -> list[HeardReservation]: ...


class Window:
    """Arrays have an entry for each candidate, in the order of time. A user's class gets this."""

    def __init__(
        self,
        need: Need,
        senses: Senses,
        taken: Collection[int],
        starts: int,
        rsrp_dbm: float,
        time_s: float,
    ) -> None:
        """taken: the slots in which the node is to send already. starts: candidates per slot."""
        self._need, self._senses, self._starts, self._first_dbm = need, senses, starts, rsrp_dbm
        self.time_s, self.now_slot, self.width = time_s, need.now, need.subchannels
        self.period_slots, self.copies = need.period_slots, need.copies
        self._rows = np.flatnonzero(~self._mark(taken))
        self.slot: Ints = (need.slots.start + self._rows).repeat(starts)
        self.subchannel: Ints = np.arange(len(self.slot)) % starts

    def __len__(self) -> int:
        return len(self.slot)

    @property
    def node(self) -> str:
        return self._senses.name

    @cached_property
    def position(self) -> tuple[float, float]:
        return self._senses.position()

    @cached_property
    def reservations(self) -> list[HeardReservation]:
        return self._senses.reservations(self._need)

    @cached_property
    def rsrp_dbm(self) -> Real:
        """Of the strongest reservation that overlaps each; minus infinity if none does."""
        return self._across(self._senses.reserved_dbm(self._need), np.maximum)

    @cached_property
    def power_dbm(self) -> Real:
        """In one of its subchannels, on average over 100, 200, ... 1,000 ms earlier."""
        total_mw = self._across(self._senses.mean_power_mw(self._need), np.add)
        return np.asarray(10 * np.log10(total_mw / self.width))

    @cached_property
    def unheard(self) -> Bools:
        """Whether the node was sending one period earlier, and so cannot know who reserved it."""
        return self._mark(self._senses.unheard_slots(self._need))[self._rows].repeat(self._starts)

    @property
    def left(self) -> Bools:
        """What the standard's exclusions leave."""
        return self._exclusions[0]

    @property
    def threshold_dbm(self) -> float:
        """Up to which a reservation is ignored in `left`."""
        return self._exclusions[1]

    @cached_property
    def _exclusions(self) -> tuple[Bools, float]:
        return exclude(self.rsrp_dbm, self.unheard, self._first_dbm)

    def _mark(self, slots: Iterable[int]) -> Bools:
        """For each slot of the window, whether it is one of these."""
        own, marks = self._need.slots, np.zeros(len(self._need.slots), bool)
        for slot in slots:
            if slot in own:
                marks[slot - own.start] = True
        return marks

    def _across(self, values: Real, join: np.ufunc) -> Real:
        """From a value for each subchannel to one for each candidate."""
        joined = values[:, : self._starts]
        for step in range(1, self.width):
            joined = join(joined, values[:, step : step + self._starts])
        return joined[self._rows].ravel()
