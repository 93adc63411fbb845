"""What a scheduled link needs in order to carry a packet in one of Ns slots."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Protocol

import numpy as np

from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.common.streams import stream
from emulator.phy.belief import THRESHOLD_TOLERANCE, sinr_threshold
from emulator.phy.coding import (
    MAC_OVERHEAD_BYTES,
    RATES_MBPS,
    ErrorModel,
    airtime_us,
    frame_error_rate,
    needed_sinr,
)

HOPELESS_ERROR_RATE = 0.999

_needed_sinr = cache(needed_sinr)


class SlotCoding(Protocol):
    def threshold(self, slots: int) -> float:
        """T: the SINR that is planned for, and that power control aims at."""

    def cutoff(self, slots: int) -> float:
        """Power control switches off a link that stays below this SINR."""

    def error_rate(self, sinr: Real, slots: int) -> Real | None:
        """None if the cutoff alone decides."""

    def needed_sinrs(self, slots: int) -> Real:
        """Equally likely values of the SINR that one reception takes; a multiple of four."""

    def airtime_share(self, slots: int) -> float:
        """Of one transmission, in the time of all the slots."""


@dataclass(frozen=True)
class ShannonSlots:
    rate_bps_hz: float

    def threshold(self, slots: int) -> float:
        return sinr_threshold(slots, self.rate_bps_hz)

    cutoff = threshold

    def error_rate(self, sinr: Real, slots: int) -> None:
        return None

    def needed_sinrs(self, slots: int) -> Real:
        return np.full(4, self.threshold(slots) * (1 - THRESHOLD_TOLERANCE))

    def airtime_share(self, slots: int) -> float:
        return 1 / slots


@dataclass(frozen=True)
class CodedSlots:
    """A slot takes the slowest of 802.11p's rates at which the packet fits."""

    model: ErrorModel
    frame_bytes: int  # of the MAC frame that holds a packet
    duration_ns: int  # of all the slots together
    target_error: float

    @property
    def most_slots(self) -> int:
        return self.duration_ns // (1000 * airtime_us(self.frame_bytes, RATES_MBPS[-1]))

    def rate_mbps(self, slots: int) -> float:
        for rate in RATES_MBPS:
            if slots * 1000 * airtime_us(self.frame_bytes, rate) <= self.duration_ns:
                return rate
        least_us = airtime_us(self.frame_bytes, RATES_MBPS[-1])
        raise InputError(
            f"a packet of {self.frame_bytes - MAC_OVERHEAD_BYTES} bytes fits no rate: it takes "
            f"{least_us} us even at {RATES_MBPS[-1]:g} Mbit/s, and each of {slots} "
            f"slots has {math.floor(self.duration_ns / slots / 1000)} us. Raise frame.duration_ms "
            f"to {slots * least_us / 1000:g} or more, with the size in stream.message_bytes; or "
            "make that smaller."
        )

    def threshold(self, slots: int) -> float:
        return _needed_sinr(self.model, self.target_error, self.rate_mbps(slots), self.frame_bytes)

    def cutoff(self, slots: int) -> float:
        error_rate = max(HOPELESS_ERROR_RATE, self.target_error)
        return _needed_sinr(self.model, error_rate, self.rate_mbps(slots), self.frame_bytes)

    def error_rate(self, sinr: Real, slots: int) -> Real:
        return frame_error_rate(self.model, sinr, self.rate_mbps(slots), self.frame_bytes)

    def needed_sinrs(self, slots: int) -> Real:
        return _quantiles(self.model, self.rate_mbps(slots), self.frame_bytes)

    def airtime_share(self, slots: int) -> float:
        return 1000 * airtime_us(self.frame_bytes, self.rate_mbps(slots)) / self.duration_ns

    @property
    def fullest_slot_counts(self) -> list[int]:
        """For each rate, as many slots as fit. Fewer would need the same SINR."""
        fitting = (self.duration_ns // (1000 * airtime_us(self.frame_bytes, r)) for r in RATES_MBPS)
        return sorted(set(fitting) - {0})


@lru_cache(maxsize=64)
def _quantiles(model: ErrorModel, rate_mbps: float, frame_bytes: int, count: int = 1024) -> Real:
    sinr = 10 ** np.linspace(-10, 20, 30_001)
    passes = np.maximum.accumulate(1 - frame_error_rate(model, sinr, rate_mbps, frame_bytes))
    places = passes.searchsorted((np.arange(count) + 0.5) / count)
    return stream(0, "needed SINRs").permutation(np.append(sinr, np.inf)[places])
