"""The NR sidelink's physical layer: its MCS table, block sizes, error rates and in-band emission.

docs/model/sidelink.md gives the sources. A PRB is a resource block of 12 subcarriers.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.common.arrays import Real
from emulator.common.units import ceil_div, from_db

SUBCARRIERS = 12  # of a PRB
SYMBOLS, GUARD_SYMBOLS = 14, 1  # of a slot
SCI_PRBS = 10
SUBCHANNEL_PRBS = (10, 12, 15, 20, 25, 50, 75, 100)
# By the subcarrier spacing in kHz, and the bandwidth in MHz
PRBS = {
    15: {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216},
    30: {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106},
    60: {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 40: 51},
}


class Modulation(NamedTuple):
    name: str
    bits: int  # per symbol
    gap_db: float  # from the finite-length limit to a real decoder
    evm: float  # the error vector magnitude


class Mcs(NamedTuple):
    modulation: Modulation
    code_rate: float

    @property
    def efficiency(self) -> float:
        """Bits of data per symbol."""
        return self.modulation.bits * self.code_rate


_RATES_X1024 = {
    Modulation("QPSK", 2, 1.06, 0.175): (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
    Modulation("16-QAM", 4, 1.52, 0.125): (340, 378, 434, 490, 553, 616, 658),
    Modulation("64-QAM", 6, 2.05, 0.08): (
        438,
        466,
        517,
        567,
        616,
        666,
        719,
        772,
        822,
        873,
        910,
        948,
    ),
}
MCS_TABLE = tuple(Mcs(own, rate / 1024) for own, rates in _RATES_X1024.items() for rate in rates)

_SMALL_BLOCKS = (
    *range(24, 192, 8),
    *range(192, 384, 16),
    *range(384, 576, 24),
    *range(576, 768, 32),
    *(768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192, 1224, 1256, 1288, 1320),
    *range(1352, 1929, 64),
    *(2024, 2088, 2152, 2216, 2280),
    *range(2408, 2857, 64),
    *(2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824),
)
_DATA_ELEMENTS = 120  # of a PRB, less the symbols for gain control and guard, and 24 for pilots
_SCI_ELEMENTS, _SECOND_SCI_BITS, _CRC_BITS = 3 * SCI_PRBS * SUBCARRIERS, 81, 24


def block_bits(mcs: int, prbs: int) -> int:
    """The transport block size."""
    efficiency, code_rate = MCS_TABLE[mcs].efficiency, MCS_TABLE[mcs].code_rate
    elements = _DATA_ELEMENTS * prbs - _SCI_ELEMENTS - math.ceil(_SECOND_SCI_BITS / efficiency)
    bits = elements * efficiency
    if bits <= _SMALL_BLOCKS[-1]:
        step = 2 ** max(3, math.floor(math.log2(bits)) - 6)
        return _SMALL_BLOCKS[bisect_left(_SMALL_BLOCKS, bits // step * step)]
    step = 2 ** (math.floor(math.log2(bits - _CRC_BITS)) - 5)
    with_crc = max(3840, step * math.floor((bits - _CRC_BITS) / step + 0.5)) + _CRC_BITS
    if code_rate <= 1 / 4:
        code_blocks = ceil_div(with_crc, 3816)
    else:
        code_blocks = ceil_div(with_crc, 8424) if with_crc - _CRC_BITS > 8424 else 1
    return int(8 * code_blocks * ceil_div(with_crc, 8 * code_blocks) - _CRC_BITS)


@dataclass(frozen=True)
class FiniteLength:
    """The error rate of one block of K bits, by the normal approximation.

    With r bits per symbol, n = K / r and g = SINR / gap:

        error rate = Q((n (log2(1 + g) - r) + log2(n) / 2) / (log2(e) sqrt(n (1 - (1 + g)^-2))))
    """

    mcs: int
    block_bits: int
    added_loss_db: float = 0.0
    is_by_the_bit = False

    def loss(self, sinr: Real, rate_mbps: float, bits: int) -> Real:
        mcs = MCS_TABLE[self.mcs]
        nats = np.log1p(sinr / from_db(mcs.modulation.gap_db + self.added_loss_db))
        symbols = self.block_bits / mcs.efficiency
        margin = symbols * (nats - mcs.efficiency * math.log(2)) + math.log(symbols) / 2
        with np.errstate(divide="ignore"):
            deviations = margin / np.sqrt(-symbols * np.expm1(-2 * nats))
        return np.asarray(-scipy.special.log_ndtr(deviations))


def emission(mcs: int, first_prb: int, prbs: int, all_prbs: int) -> Real:
    """(all_prbs,): what a sender leaks into each PRB, over its power in one of its own."""
    places = np.arange(all_prbs)
    apart = np.maximum(first_prb - places, places - (first_prb + prbs - 1))
    is_own = apart <= 0
    floor_db = -25 - 10 * math.log10(all_prbs / prbs)
    skirt_db = 20 * math.log10(MCS_TABLE[mcs].modulation.evm) - 3 - 5 * (apart - 1) / prbs
    leaked = 10 ** (np.maximum(floor_db, skirt_db) / 10)
    leaked[is_own[::-1]] += from_db(-25)  # its mirror image
    leaked[abs(places - (all_prbs - 1) / 2) < 1] += from_db(-25)  # the carrier
    return np.where(is_own, 0, leaked)
