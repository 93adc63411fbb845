"""How the kernels of any medium judge a frame at one node, and what they say of it."""

import math
from enum import IntEnum

import numpy as np

from emulator.common.arrays import Real
from emulator.compiled.jit import inlined

NOTICED_SNR = 10**0.4  # 4 dB. A node does not try to decode a weaker frame.
HEARD = np.dtype([("sinr", "f8"), ("node", "i4"), ("fate", "i4")])

# A table of losses has -ln of the chance of decoding at every 0.01 dB from here on.
LOWEST_DB, POINTS_PER_DB = -30, 100
POINTS_PER_NEPER = POINTS_PER_DB * 10 / math.log(10)


class Fate(IntEnum):
    # Of a node that never tried to decode the frame
    UNNOTICED = 0
    WAS_SENDING = 1
    WAS_LOCKED = 2
    # Of one that did
    TOO_WEAK = 3
    COLLISION = 4
    DECODED = 5
    RECEIVING = 6


@inlined
def loss_at(table: Real, sinr: float) -> float:
    """The table's last entry is the SINR from which on the loss stays the same."""
    if sinr >= table[-1]:
        return float(table[-2])
    place = max(0.0, math.log(sinr) * POINTS_PER_NEPER - LOWEST_DB * POINTS_PER_DB)
    point = min(int(place), len(table) - 3)
    return float(table[point] + (place - point) * (table[point + 1] - table[point]))
