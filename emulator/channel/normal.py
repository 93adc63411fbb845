"""The Gaussian quantile function, which SciPy has but a kernel cannot call."""

import math
from functools import cache

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.common.arrays import Real
from emulator.compiled.jit import inlined, kernel
from emulator.compiled.lane_maths import log
from emulator.compiled.lane_views import as_lanes
from emulator.compiled.lanes import WIDTH, sqrt

_FIRST, _LAST, _STEPS = 1.0, 9.0, 2048


@cache
def quantile_table() -> Real:
    """(steps, 4): cubic pieces in t = sqrt(-2 ln tail), where the quantile is nearly straight."""
    t = np.linspace(_FIRST, _LAST, _STEPS + 1)
    value = -scipy.special.ndtri(np.exp(-t * t / 2))
    slope = t * np.exp((value * value - t * t) / 2) * math.sqrt(2 * math.pi) * (t[1] - t[0])
    rise, start, end = np.diff(value), slope[:-1], slope[1:]
    return np.column_stack([value[:-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise])


@inlined
def _upper_quantile(table: Real, t: float) -> float:
    """The value that a standard Gaussian exceeds with the chance exp(-t^2 / 2), to 1e-11."""
    place = (t - _FIRST) * (_STEPS / (_LAST - _FIRST))
    step = min(int(place), _STEPS - 1)
    x = place - step
    return float(table[step, 0] + x * (table[step, 1] + x * (table[step, 2] + x * table[step, 3])))


@kernel
def to_gaussian(shares: Real, table: Real) -> None:
    """The standard Gaussian quantiles at these shares, in their place."""
    tails = np.ones(len(shares) + WIDTH)
    for n in range(len(shares)):
        tails[n] = min(shares[n], 1 - shares[n])
    roots = as_lanes(tails)
    for block in range(len(tails) // WIDTH):
        roots[block] = sqrt(-2 * log(roots[block]))
    for n in range(len(shares)):
        shares[n] = math.copysign(_upper_quantile(table, tails[n]), shares[n] - 0.5)
