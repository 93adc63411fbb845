"""What the nodes have sensed: the reservations that they decoded, and the power in each slot."""

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from emulator.access.broadcast.frames import EndedFrame
from emulator.access.sidelink import kernels
from emulator.access.sidelink.reservations import Booking
from emulator.access.sidelink.setup import SidelinkSetup
from emulator.access.sidelink.window import HeardReservation, Need, Resource
from emulator.access.slotted.grid import Grid
from emulator.access.slotted.medium import SlottedMedium
from emulator.common.arrays import Ints, Real, lengthened
from emulator.common.units import from_db
from emulator.engine.nodes import Nodes
from emulator.phy.nr import SCI_PRBS, SUBCARRIERS

MEMORY_MS = 1100
USUAL_PERIOD_MS, POWER_PERIODS = 100, 10

NAMED_RESOURCES = 3  # by an SCI: its own, and those of the next two copies
_FIRST_ROOM = 32


class Sensing:
    """Each node that is there has a row, which it hands on when it leaves."""

    def __init__(self, setup: SidelinkSetup, medium: SlottedMedium) -> None:
        grid, rule, self._medium = setup.grid, setup.selection, medium
        self._subchannels, self._keeps_old_scis = grid.subchannels, rule.reads_old_scis
        self._couplings, self._decodes_one = _sci_couplings(grid), setup.decodes_one
        self._noise_mw = setup.scenario.radio.noise_mw
        self._least_rsrp_mw = 0.0 if rule.reads_power else from_db(setup.keys.rsrp_dbm)
        self.subchannel_noise_mw = self._noise_mw * grid.band.noise_share
        self.subcarriers = SUBCARRIERS * grid.subchannel_prbs  # of a subchannel
        self.memory, self.usual_period = map(grid.slots_in, (MEMORY_MS, USUAL_PERIOD_MS))
        self._row_of: Ints = np.zeros(0, np.int64)
        self._free_rows: list[int] = []
        self._new_rows = count()
        self._entries, self._counts = (
            np.zeros((0, _FIRST_ROOM), kernels.ENTRY),
            np.zeros(0, np.int64),
        )
        # A ring of slots. One in which nobody sent is not written, and has an older number.
        ring = POWER_PERIODS * self.usual_period if rule.reads_power else 0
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

    def hear_sci(self, row: int, sender: int, booking: Booking, ended: EndedFrame) -> None:
        """Of the signal in this row of the medium. RSRP is in one subcarrier, at one antenna."""
        now, period, width = booking.resources[0].slot, booking.announced_slots, booking.subchannels
        for slot, subchannel in booking.resources[:NAMED_RESOURCES]:
            until = now + self.memory if self._keeps_old_scis else slot + period
            if until > now and kernels.hear_sci(
                *self._medium.on_air,
                self._couplings,
                row,
                ended.entries,
                self._decodes_one,
                self._noise_mw / (width * self.subcarriers),
                self._least_rsrp_mw,
                self._entries,
                self._counts,
                self._row_of,
                now,
                (slot, until, sender, period, subchannel, width),
            ):
                self._entries = lengthened(self._entries, 2 * self._entries.shape[1], axis=1)

    def measure_power(self, slot: int, nodes: Ints, antennas: Ints) -> None:
        """In each subchannel at one antenna, without the noise."""
        power_mw = self._medium.sensed(nodes) * (self._noise_mw / antennas[:, None])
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
        return kernels.reserved_dbm(self.entries(node), *window, self._subchannels)


def _sci_couplings(grid: Grid) -> Real:
    """As `Band.couplings`. An SCI lies in the first subchannel of its packet.

    The packet's whole power is set against the noise of the SCI's own PRBs, and against as much
    interference in each of its subchannels as there is in the first.
    """
    first, count = grid.band.spans
    in_first = grid.band.spreads[:, first].T
    return np.ascontiguousarray(in_first * count[:, None] / grid.noise_share(SCI_PRBS))


class NodeSenses:
    """All that one node knows when it selects."""

    def __init__(self, node: int, nodes: Nodes, sensing: Sensing, now: int) -> None:
        """now: the slot in which it is switched on."""
        self._node, self._nodes, self._sensing = node, nodes, sensing
        self._since, self.name = now, nodes.tracks.names[node]
        self.sent: deque[int] = deque(maxlen=sensing.memory)  # the slots in which it has

    def position(self) -> tuple[float, float]:
        x, y = self._nodes.tracks.poses(np.array([self._node]), self._nodes.clock.now_ns).xy[0]
        return float(x), float(y)

    def unheard_slots(self, need: Need) -> Iterable[int]:
        period = need.period_slots or self._sensing.usual_period
        while self.sent and self.sent[0] <= need.now - self._sensing.memory:
            self.sent.popleft()
        return [slot + period for slot in self.sent]

    def reserved_dbm(self, need: Need) -> Real:
        return self._sensing.reserved_dbm(self._node, need)

    def are_clear(self, need: Need, resources: Sequence[Resource], rsrp_dbm: float) -> bool:
        """A shortcut: if so, no exclusion could drop them."""
        reserved_dbm, unheard = self.reserved_dbm(need), set(self.unheard_slots(need))
        return all(
            slot not in unheard
            and reserved_dbm[slot - need.slots.start, first : first + need.subchannels].max()
            <= rsrp_dbm
            for slot, first in resources
        )

    def mean_power_mw(self, need: Need) -> Real:
        """Over the slots in which it listened. If there are none, the noise."""
        step, slots = self._sensing.usual_period, np.array(need.slots)
        latest = need.now - (need.now - slots) % step
        earlier = latest - step * np.arange(POWER_PERIODS)[:, None]
        listened = ((earlier > self._since) & ~np.isin(earlier, self.sent))[..., None]
        total_mw = (self._sensing.power_mw(self._node, earlier) * listened).sum(axis=0)
        return np.asarray(
            self._sensing.subchannel_noise_mw + total_mw / listened.sum(axis=0).clip(min=1)
        )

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
