"""A code's losses by SINR, as the tables that kernels read."""

import math
from functools import lru_cache

import numpy as np

from emulator.common.arrays import Real
from emulator.compiled.receptions import LOWEST_DB, POINTS_PER_DB, POINTS_PER_NEPER
from emulator.phy.coding import ErrorModel

_HIGHEST_DB = 70
_HOPELESS, _NEGLIGIBLE = 1e12, 1e-12


@lru_cache(maxsize=256)
def loss_table(model: ErrorModel, rate_mbps: float, bits: int) -> Real:
    """The loss at every 0.01 dB, up to where it stays the same. The last entry is that SINR."""
    sinr, unit_loss = _unit_losses(model, rate_mbps)
    loss = np.minimum(bits * unit_loss if model.is_by_the_bit else unit_loss, _HOPELESS)
    loss[loss < _NEGLIGIBLE] = 0
    last = np.flatnonzero(loss != loss[-1]).max(initial=0) + 1
    return np.append(loss[: last + 1], sinr[last])


@lru_cache(maxsize=16)
def _unit_losses(model: ErrorModel, rate_mbps: float) -> tuple[Real, Real]:
    """Messages come in many sizes, and this is the slow part of each one's table."""
    steps = np.arange(LOWEST_DB * POINTS_PER_DB, _HIGHEST_DB * POINTS_PER_DB)
    sinr = 10 ** (steps / POINTS_PER_DB / 10)
    return sinr, model.loss(sinr, rate_mbps, 1)


def even_chance_sinr(table: Real) -> float:
    """From which on a frame gets through at least half of the time; infinite if it never does."""
    if table[-2] > math.log(2):
        return math.inf
    point = np.flatnonzero(table[:-1] > math.log(2)).max(initial=0)
    fall = table[point] - table[point + 1]
    place = point + (max(0, table[point] - math.log(2)) / fall if fall > 0 else 0)
    return math.exp((place + LOWEST_DB * POINTS_PER_DB) / POINTS_PER_NEPER)
