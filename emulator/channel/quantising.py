"""Reports with a few bits for each number."""

import math
from functools import cache

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.common.arrays import Complex, Real
from emulator.mobility.tracks import Poses

MOST_SPEED_MPS = 100.0
_EXACT_FROM_BITS = 17


def on_grid(values: Real, low: float | Real, high: float | Real, bits: int) -> Real:
    """The middle of the one of 2^bits equal cells that each value is in, or is nearest to."""
    step = np.maximum(high - low, 1e-9) / 2**bits
    return np.asarray(low + (np.floor((values - low) / step).clip(0, 2**bits - 1) + 0.5) * step)


def quantised_poses(poses: Poses, bits: int) -> tuple[Poses, float]:
    """Four numbers each, with positions on a grid over all the nodes; and a cell's diagonal."""
    low, high = poses.xy.min(axis=0), poses.xy.max(axis=0)
    speed_step, turn = MOST_SPEED_MPS / 2**bits, 2 * np.pi / 2**bits
    speed = np.round(poses.speed / speed_step).clip(0, 2**bits - 1) * speed_step
    heading = np.round(poses.heading / turn) * turn
    velocity = speed[:, None] * np.column_stack((np.cos(heading), np.sin(heading)))
    nothing = np.zeros(len(speed))
    found = Poses(on_grid(poses.xy, low, high, bits), velocity, heading, nothing, nothing)
    return found, float(np.hypot(*(high - low))) / 2**bits


def quantised_scatter(scatter: Complex, bits: int) -> Complex:
    """CN(0, 1) values, rounded, and scaled to unit power again."""
    reach, deviation, _ = _gaussian_grid(bits)
    return (on_grid(scatter.view(float), -reach, reach, bits) / deviation).view(complex)


def fidelity(bits: int) -> float:
    """The correlation of such a value with the one that was rounded."""
    return _gaussian_grid(bits)[2]


@cache
def _gaussian_grid(bits: int) -> tuple[float, float, float]:
    """Its reach, which is near the best one; the deviation that comes out; and the correlation."""
    reach = 1.35 + 0.32 * bits  # in deviations
    if bits >= _EXACT_FROM_BITS:
        return reach * math.sqrt(0.5), 1.0, 1.0
    edges = np.linspace(-reach, reach, 2**bits + 1)
    middles, edges[[0, -1]] = (edges[1:] + edges[:-1]) / 2, (-np.inf, np.inf)
    deviation = math.sqrt(np.diff(scipy.special.ndtr(edges)) @ middles**2)
    covariance = -np.diff(np.exp(-(edges**2) / 2)) @ middles / math.sqrt(2 * np.pi)
    return reach * math.sqrt(0.5), deviation, min(1.0, float(covariance / deviation))
