"""The cycle's layout, and what a node and the controller tell each other of it."""

from dataclasses import dataclass
from typing import NamedTuple

from emulator.common.arrays import Real
from emulator.phy.coding import MAC_OVERHEAD_BYTES, ErrorModel, airtime_us
from emulator.phy.loss_tables import loss_table


@dataclass(frozen=True)
class Cycle:
    """Control comes first, and then the slots. A resource is one subchannel of one slot.

    A subchannel has its share of the bandwidth, so that a frame takes that much longer on it.
    """

    period_ns: int
    control_ns: int
    guard_ns: int
    subchannels: int
    slot_bytes: int
    rate_mbps: float
    model: ErrorModel

    def airtime_ns(self, size_bytes: int) -> int:
        return 1000 * self.subchannels * airtime_us(size_bytes + MAC_OVERHEAD_BYTES, self.rate_mbps)

    def losses(self, size_bytes: int) -> Real:
        return loss_table(self.model, self.rate_mbps, 8 * (size_bytes + MAC_OVERHEAD_BYTES))

    @property
    def slot_ns(self) -> int:
        return self.airtime_ns(self.slot_bytes) + self.guard_ns

    @property
    def slots(self) -> int:
        return (self.period_ns - self.control_ns) // self.slot_ns

    @property
    def resources(self) -> int:
        """They are numbered slot by slot."""
        return self.slots * self.subchannels


class Grant(NamedTuple):
    """How a node sends in every cycle, until it gets another."""

    resources: tuple[int, ...]  # rising, and at most one in a slot
    beam: tuple[complex, ...]
    power: float = 1.0  # as a share of its most


def first_antenna(antennas: int) -> tuple[complex, ...]:
    return (1 + 0j, *[0j] * (antennas - 1))


class Demand(NamedTuple):
    """What a report holds besides what the node has measured."""

    packets: float  # per cycle
    slots: int  # that it wants for them
    has_data: bool  # packets for all who can hear it, and not only beacons
    grant: Grant
    is_ordered: bool  # else the node has chosen that for itself
