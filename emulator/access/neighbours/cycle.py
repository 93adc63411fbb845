"""The cycle's layout, on either radio."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emulator.access.slotted.band import Band
from emulator.access.slotted.grid import Grid
from emulator.common.arrays import Real
from emulator.phy.coding import MAC_OVERHEAD_BYTES, ErrorModel, airtime_us
from emulator.phy.loss_tables import loss_table


@dataclass(frozen=True)
class OfdmSlots:
    """802.11p's frames. A subchannel has its share of the band, so a frame takes longer on it."""

    guard_ns: int
    lanes: int
    slot_bytes: int
    rate_mbps: float
    model: ErrorModel
    width = 1

    def airtime_ns(self, size_bytes: int) -> int:
        return 1000 * self.lanes * airtime_us(size_bytes + MAC_OVERHEAD_BYTES, self.rate_mbps)

    def code(self, size_bytes: int) -> tuple[ErrorModel, float, int]:
        return self.model, self.rate_mbps, 8 * (size_bytes + MAC_OVERHEAD_BYTES)

    @property
    def busy_ns(self) -> int:
        return self.airtime_ns(self.slot_bytes)

    @property
    def slot_ns(self) -> int:
        return self.busy_ns + self.guard_ns

    @cached_property
    def band(self) -> Band:
        return Band(self.lanes, 1 / self.lanes)

    def facts(self) -> dict[str, str]:
        return {"a slot": f"{self.slot_bytes} bytes at {self.rate_mbps:g} Mbit/s"}


@dataclass(frozen=True)
class GridSlots:
    """The sidelink's. Every packet takes as many subchannels as the largest needs."""

    grid: Grid
    slot_bytes: int

    @cached_property
    def width(self) -> int:
        return self.grid.subchannels_for(self.slot_bytes)

    @cached_property
    def lanes(self) -> int:
        return self.grid.subchannels // self.width

    def airtime_ns(self, size_bytes: int) -> int:
        return self.grid.airtime_ns

    def code(self, size_bytes: int) -> tuple[ErrorModel, float, int]:
        return self.grid.code(self.width)

    @property
    def busy_ns(self) -> int:
        return self.grid.slot_ns

    @property
    def slot_ns(self) -> int:
        return self.grid.slot_ns

    @property
    def band(self) -> Band:
        return self.grid.band

    def facts(self) -> dict[str, str]:
        return self.grid.facts(self.slot_bytes)


@dataclass(frozen=True)
class Cycle:
    """Control comes first, and then the slots.

    A slot has lanes side by side, each `radio.width` subchannels wide. A resource is one of those.
    """

    period_ns: int
    control_ns: int
    radio: OfdmSlots | GridSlots

    def losses(self, size_bytes: int) -> Real:
        return loss_table(*self.radio.code(size_bytes))

    @cached_property
    def slot_ns(self) -> int:
        return self.radio.slot_ns

    @cached_property
    def slots(self) -> int:
        return (self.period_ns - self.control_ns) // self.slot_ns

    @cached_property
    def lanes(self) -> int:
        return self.radio.lanes

    @property
    def resources(self) -> int:
        """They are numbered slot by slot."""
        return self.slots * self.lanes

    @property
    def noise_share(self) -> float:
        """Of a lane, in the noise of the whole band."""
        return self.radio.width * self.radio.band.noise_share

    @property
    def leak(self) -> float:
        """The share of a sender's power that falls into another lane, on average."""
        width, lanes = self.radio.width, self.lanes
        coupling = self.radio.band.coupling((lane * width, width) for lane in range(lanes))
        others = coupling[~np.eye(lanes, dtype=bool)]
        return float(others.mean() * self.noise_share) if len(others) else 0.0
