"""What the nodes have sensed: the reservations that they decoded, and the power in each slot."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from emulator.access.sidelink.window import HeardReservation, Need, Resource
from emulator.access.slotted.grid import Grid
from emulator.common.arrays import Ints, Real, lengthened
from emulator.compiled.jit import kernel
from emulator.engine.nodes import Nodes
from emulator.phy.nr import SUBCARRIERS

MEMORY_MS = 1100
USUAL_PERIOD_MS, POWER_PERIODS = 100, 10

_ENTRY = np.dtype(
    [
        *((name, "i8") for name in ("slot", "until")),  # it is forgotten after the second
        ("rsrp_mw", "f8"),
        ("sender", "i4"),
        ("period", "i2"),
        *((name, "i1") for name in ("subchannel", "subchannels")),
    ],
    align=True,
)
_FIRST_ROOM = 32


class Sci(NamedTuple):
    """The control that is sent with a packet."""

    sender: int
    resources: Sequence[Resource]  # the one in which it is sent, and those of later copies
    subchannels: int
    period_slots: int


class Sensing:
    """Each node that is there has a row, which it hands on when it leaves."""

    def __init__(self, grid: Grid, keeps_old_scis: bool, keeps_power: bool) -> None:
        self._subchannels, self._keeps_old_scis = grid.subchannels, keeps_old_scis
        self.subcarriers = SUBCARRIERS * grid.subchannel_prbs  # of a subchannel
        self.memory, self.usual_period = map(grid.slots_in, (MEMORY_MS, USUAL_PERIOD_MS))
        self._row_of: Ints = np.zeros(0, np.int64)
        self._free_rows: list[int] = []
        self._new_rows = count()
        self._entries, self._counts = np.zeros((0, _FIRST_ROOM), _ENTRY), np.zeros(0, np.int64)
        # A ring of slots. One in which nobody sent is not written, and has an older number.
        ring = POWER_PERIODS * self.usual_period if keeps_power else 0
        self._power_mw = np.zeros((ring, 0, grid.subchannels), np.float32)
        self._written = np.full(ring, -1)

    def switch_on(self, node: int) -> None:
        row = self._free_rows.pop() if self._free_rows else next(self._new_rows)
        self._row_of = lengthened(self._row_of, node + 1)
        self._entries = lengthened(self._entries, row + 1)
        self._counts = lengthened(self._counts, row + 1)
        self._power_mw = lengthened(self._power_mw, row + 1, axis=1)
        self._row_of[node], self._counts[row] = row, 0

    def switch_off(self, node: int) -> None:
        self._free_rows.append(int(self._row_of[node]))

    def note(self, sci: Sci, hearers: Ints, rsrp_mw: Real) -> None:
        """These nodes have decoded it, in the slot of its first resource."""
        now = sci.resources[0].slot
        for slot, subchannel in sci.resources:
            until = now + self.memory if self._keeps_old_scis else slot + sci.period_slots
            if until > now:
                entry = (slot, until, sci.sender, sci.period_slots, subchannel, sci.subchannels)
                if _note(self._entries, self._counts, self._row_of, hearers, rsrp_mw, entry, now):
                    self._entries = lengthened(self._entries, 2 * self._entries.shape[1], axis=1)

    def note_power(self, slot: int, nodes: Ints, power_mw: Real) -> None:
        """power_mw: (N, subchannels), without the noise."""
        place = slot % len(self._written)
        self._written[place], self._power_mw[place, self._row_of[nodes]] = slot, power_mw

    def entries(self, node: int) -> Any:
        row = self._row_of[node]
        return self._entries[row, : self._counts[row]]

    def power_mw(self, node: int, slots: Ints) -> Real:
        """(..., subchannels), in these slots of the last second."""
        places = slots % len(self._written)
        was_written = (self._written[places] == slots)[..., None]
        return np.where(was_written, self._power_mw[places, self._row_of[node]], 0).astype(float)

    def reserved_dbm(self, node: int, need: Need) -> Real:
        window = (need.now, need.slots.start, need.slots.stop, need.period_slots)
        return _reserved_dbm(self.entries(node), *window, self._subchannels)


class NodeSenses:
    """All that one node knows when it selects."""

    def __init__(
        self, node: int, nodes: Nodes, sensing: Sensing, now: int, noise_mw: float
    ) -> None:
        """now: the slot in which it is switched on. noise_mw: of a subchannel."""
        self._node, self._nodes, self._sensing = node, nodes, sensing
        self._since, self._noise_mw, self.name = now, noise_mw, nodes.tracks.names[node]
        self._sent: deque[int] = deque()

    def note_sending(self, slot: int) -> None:
        self._sent.append(slot)
        while self._sent[0] <= slot - self._sensing.memory:
            self._sent.popleft()

    def position(self) -> tuple[float, float]:
        x, y = self._nodes.tracks.poses(np.array([self._node]), self._nodes.clock.now_ns).xy[0]
        return float(x), float(y)

    def unheard_slots(self, need: Need) -> Iterable[int]:
        period = need.period_slots or self._sensing.usual_period
        return (slot + period for slot in self._sent)

    def reserved_dbm(self, need: Need) -> Real:
        return self._sensing.reserved_dbm(self._node, need)

    def mean_power_mw(self, need: Need) -> Real:
        """Over the slots in which it listened. If there are none, the noise."""
        step, slots = self._sensing.usual_period, np.array(need.slots)
        latest = need.now - (need.now - slots) % step
        earlier = latest - step * np.arange(POWER_PERIODS)[:, None]
        listened = ((earlier > self._since) & ~np.isin(earlier, self._sent))[..., None]
        total_mw = (self._sensing.power_mw(self._node, earlier) * listened).sum(axis=0)
        return np.asarray(self._noise_mw + total_mw / listened.sum(axis=0).clip(min=1))

    def reservations(self, need: Need) -> list[HeardReservation]:
        entries, names = self._sensing.entries(self._node), self._nodes.tracks.names
        entries = entries[entries["until"] > need.now]
        senders = [names[sender] for sender in entries["sender"].tolist()]
        columns = (
            entries[name].tolist() for name in ("slot", "subchannel", "subchannels", "period")
        )
        rsrp_dbm = (10 * np.log10(entries["rsrp_mw"])).tolist()
        return [*map(HeardReservation, senders, *columns, rsrp_dbm)]


class AveragingSenses(NodeSenses):
    """As LTE mode 4 has them in WiLabV2Xsim: a reserved resource counts with its mean power."""

    def reserved_dbm(self, need: Need) -> Real:
        mean_dbm = 10 * np.log10(self.mean_power_mw(need) / self._sensing.subcarriers)
        return np.where(np.isfinite(super().reserved_dbm(need)), mean_dbm, -np.inf)


@kernel
def _note(
    entries: Any,
    counts: Ints,
    row_of: Ints,
    hearers: Ints,
    rsrp_mw: Real,
    entry: tuple[int, int, int, int, int, int],
    now: int,
) -> bool:
    """A row that fills up forgets what is outdated. Returns whether rows should be made longer."""
    room, is_tight = entries.shape[1], False
    for n in range(len(hearers)):
        row = row_of[hearers[n]]
        new = entries[row, counts[row]]
        new.slot, new.until, new.sender, new.period, new.subchannel, new.subchannels = entry
        new.rsrp_mw = rsrp_mw[n]
        counts[row] += 1
        if counts[row] == room:
            counts[row] = 0
            for place in range(room):
                if entries[row, place].until > now:
                    entries[row, counts[row]] = entries[row, place]
                    counts[row] += 1
            is_tight |= 4 * counts[row] > 3 * room
    return is_tight


@kernel
def _reserved_dbm(
    entries: Any, now: int, first: int, end: int, own_period: int, subchannels: int
) -> Real:
    """(slots, subchannels): the RSRP of the strongest reservation that a packet would meet there.

    A resource is reserved once more after its period, or as often as the window is longer than
    that. It also stands in the way of a slot that the node's own period would bring on to it.
    """
    strongest = np.zeros((end - first, subchannels))
    for entry in entries:
        slot, period = entry.slot, int(entry.period)
        if slot + period <= now:
            continue
        repeats = max(1, (end - 1 - slot) // period) if period else 0
        for repeat in range(repeats + 1):
            place = slot + repeat * period - first
            if place >= 0 and own_period:
                place %= own_period
            if 0 <= place < end - first:
                for subchannel in range(entry.subchannel, entry.subchannel + entry.subchannels):
                    strongest[place, subchannel] = max(strongest[place, subchannel], entry.rsrp_mw)
    return np.asarray(10 * np.log10(strongest))


def compile_sensing() -> None:
    """Call each kernel once."""
    entries, nobody = np.zeros((1, 1), _ENTRY), np.zeros(0, np.int64)
    _note(entries, nobody, nobody, nobody, np.zeros(0), (0, 0, 0, 0, 0, 0), 0)
    _reserved_dbm(entries[0, :0], 0, 0, 1, 0, 1)
