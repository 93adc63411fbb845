"""The sidelink's grid of slots and subchannels, as a scenario asks for it."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from emulator.access.slotted.band import Band
from emulator.access.slotted.keys import GridKeys
from emulator.building.coding import error_model
from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.engine.packets import SizeLimit
from emulator.phy import nr
from emulator.phy.coding import Curve, ErrorModel, Shannon
from emulator.phy.loss_tables import even_chance_sinr, loss_table
from emulator.scenario.schema import Scenario

BUSY_DBM = -94.0  # in one subchannel, by default
USUAL_MCS = 7  # QPSK at half rate, like 802.11p's 6 Mbit/s


@dataclass(frozen=True)
class Grid:
    subcarrier_khz: int
    bandwidth_mhz: float
    prbs: int
    subchannel_prbs: int
    mcs: int
    has_emission: bool
    added_loss_db: float = 0.0
    other_code: Curve | Shannon | None = None  # than NR's

    @cached_property
    def slot_ns(self) -> int:
        return 15_000_000 // self.subcarrier_khz

    @cached_property
    def airtime_ns(self) -> int:
        return self.slot_ns * (nr.SYMBOLS - nr.GUARD_SYMBOLS) // nr.SYMBOLS

    def slots_in(self, milliseconds: float) -> int:
        return math.floor(milliseconds * 1e6 / self.slot_ns + 1e-9)

    @property
    def subchannels(self) -> int:
        return self.prbs // self.subchannel_prbs

    def noise_share(self, prbs: int) -> float:
        return prbs * nr.SUBCARRIERS * self.subcarrier_khz / (1e3 * self.bandwidth_mhz)

    @cached_property
    def band(self) -> Band:
        leak = self._leak if self.has_emission else None
        return Band(
            self.subchannels, self.noise_share(self.subchannel_prbs), self.subchannels, leak
        )

    def _leak(self, first: int, count: int) -> Real:
        size = self.subchannel_prbs
        by_prb = nr.emission(self.mcs, first * size, count * size, self.prbs) / (count * size)
        return np.asarray(by_prb[: self.subchannels * size].reshape(-1, size).sum(axis=1))

    @cached_property
    def block_bytes(self) -> list[int]:
        """What one subchannel holds, what two hold, and so on."""
        sizes = range(self.subchannel_prbs, self.prbs + 1, self.subchannel_prbs)
        return [nr.block_bits(self.mcs, prbs) // 8 for prbs in sizes]

    def subchannels_for(self, size_bytes: int) -> int:
        return bisect_left(self.block_bytes, size_bytes) + 1

    def code(self, subchannels: int) -> tuple[ErrorModel, float, int]:
        """Of a block on so many subchannels; its Mbit/s, were it on the whole band; its bits."""
        bits = 8 * self.block_bytes[subchannels - 1]
        model = self.other_code or nr.FiniteLength(self.mcs, bits, self.added_loss_db)
        return model, nr.MCS_TABLE[self.mcs].efficiency * self.bandwidth_mhz, bits

    def losses(self, subchannels: int) -> Real:
        return loss_table(*self.code(subchannels))

    def needed_snr(self, subchannels: int) -> float:
        """For half of the blocks to get through, over the noise of the whole band."""
        return even_chance_sinr(self.losses(subchannels)) * subchannels * self.band.noise_share

    @property
    def size_limit(self) -> SizeLimit:
        reason = f"That is what a slot holds at MCS {self.mcs}. A higher sidelink.mcs holds more."
        return SizeLimit(self.block_bytes[-1], reason)

    @property
    def settled(self) -> dict[str, Any]:
        return {"sidelink.subchannel_prbs": self.subchannel_prbs, "sidelink.mcs": self.mcs}

    def facts(self, size_bytes: int) -> dict[str, str]:
        count, mcs = self.subchannels_for(size_bytes), nr.MCS_TABLE[self.mcs]
        sinr_db = 10 * math.log10(even_chance_sinr(self.losses(count)))
        return {
            "the grid": f"slots of {self.slot_ns / 1e6:g} ms, with {self.subchannels} x "
            f"{self.subchannel_prbs} of the band's {self.prbs} PRBs",
            "the code": f"MCS {self.mcs}, {mcs.modulation.name} at rate {mcs.code_rate:.2f}; half "
            f"get through at {sinr_db:.1f} dB",
            "a packet": f"{size_bytes} bytes take {count} of the {self.subchannels} subchannels, "
            f"in a block of {self.block_bytes[count - 1]} bytes",
        }


def largest_packet(scenario: Scenario) -> tuple[int, str]:
    """Of those that can be foreseen: its bytes, and the key that sets them."""
    sizes = [(scenario.beacons.bytes, "beacons.bytes")] if scenario.beacons.are_sent else []
    if scenario.load or scenario.stream.message_bytes or not sizes:
        sizes.append((scenario.message_bytes, "stream.message_bytes"))
    return max(sizes)


def build_grid(scenario: Scenario) -> Grid:
    keys = scenario.section(GridKeys)
    try:
        prbs = _prbs(keys.subcarrier_khz, scenario.radio.bandwidth_mhz)
        size = _subchannel_prbs(keys, prbs)
        mcs = _mcs(scenario, size, prbs)
    except InputError as error:
        raise InputError(f"{scenario.name}: {error}") from None
    model = None if scenario.coding in ("nr", "802.11p") else error_model(scenario)
    assert model is None or isinstance(model, Curve | Shannon)
    spacing = (keys.subcarrier_khz, scenario.radio.bandwidth_mhz)
    grid = Grid(*spacing, prbs, size, mcs, keys.emission, keys.added_loss_db, model)
    if scenario.frame.period_ns % grid.slot_ns:
        raise InputError(
            f"{scenario.name}: a frame period of {scenario.frame.period_ns / 1e6:g} ms is no whole "
            f"number of the sidelink's slots of {grid.slot_ns / 1e6:g} ms. Set frame.period_ms to "
            "one that is; 100 is usual."
        )
    return grid


def _prbs(subcarrier_khz: int, bandwidth_mhz: float) -> int:
    for known_mhz, prbs in nr.PRBS[subcarrier_khz].items():
        if known_mhz == bandwidth_mhz:
            return prbs
    known = ", ".join(map(str, nr.PRBS[subcarrier_khz]))
    raise InputError(
        f"the sidelink has no band of {bandwidth_mhz:g} MHz at sidelink.subcarrier_khz = "
        f"{subcarrier_khz}. Set radio.bandwidth_mhz to one of {known}."
    )


def _subchannel_prbs(keys: GridKeys, prbs: int) -> int:
    """By default the largest size of which the band holds two."""
    if keys.subchannel_prbs is None:
        return max([size for size in nr.SUBCHANNEL_PRBS if 2 * size <= prbs], default=nr.SCI_PRBS)
    if keys.subchannel_prbs > prbs:
        # Of the sizes that leave fewest PRBs unused
        largest = max(nr.SUBCHANNEL_PRBS, key=lambda size: (prbs // size * size, size))
        raise InputError(
            f"a subchannel of {keys.subchannel_prbs} PRBs is wider than the band, which has {prbs} "
            f"at {keys.subcarrier_khz} kHz. Set sidelink.subchannel_prbs = {largest}, or raise "
            "radio.bandwidth_mhz."
        )
    return keys.subchannel_prbs


def _fitting(size_bytes: int, prbs: int) -> list[int]:
    return [mcs for mcs in range(len(nr.MCS_TABLE)) if nr.block_bits(mcs, prbs) >= 8 * size_bytes]


def _mcs(scenario: Scenario, size: int, prbs: int) -> int:
    """By default, beacons take as few subchannels as they can, as they are most of the load."""
    asked, (packet_bytes, packet_key) = scenario.section(GridKeys).mcs, largest_packet(scenario)
    fitting, widest = partial(_fitting, packet_bytes), prbs // size * size
    if asked in fitting(widest):
        return asked
    if asked is None and fitting(widest):
        wanted = USUAL_MCS
        if scenario.beacons.are_sent:
            widths = (
                _fitting(scenario.beacons.bytes, own) for own in range(size, widest + 1, size)
            )
            wanted = next(filter(None, widths))[0]
        return max(wanted, fitting(widest)[0])
    tried = len(nr.MCS_TABLE) - 1 if asked is None else asked
    if fitting(widest):
        remedy = f"Set sidelink.mcs = {fitting(widest)[0]} or higher"
    elif fuller := [
        own for own in nr.SUBCHANNEL_PRBS if own <= prbs and fitting(prbs // own * own)
    ]:
        lowest = fitting(prbs // fuller[-1] * fuller[-1])[0]
        remedy = f"Set sidelink.subchannel_prbs = {fuller[-1]} and sidelink.mcs = {lowest}"
    else:
        remedy = "No sidelink.mcs would do. Raise radio.bandwidth_mhz"
    raise InputError(
        f"a packet of {packet_bytes} bytes fits no slot: at MCS {tried}, all {widest} PRBs hold "
        f"{nr.block_bits(tried, widest) // 8}. {remedy}, or lower {packet_key}."
    )
