"""The compiled counterpart of `objective.value_and_gradient`, which explains the maths."""

import math
from collections.abc import Sized
from functools import cache
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Complex, Real
from emulator.common.jit import kernel
from emulator.phy.objective import (
    INTERFERENCE_SPREAD,
    LEAST_SPREAD,
    LOG_SUCCESS,
    NORMAL_SLOPE,
    SIGMOID,
    SUM_RATE,
)


@cache
def size_token(antennas: int) -> Sized:
    """Something of length M, to pass to the kernels.

    A tuple's length is part of its type, so the compiler knows M and unrolls the loops over
    antennas. That pays only for short loops; all larger M share one compilation.
    """
    return (0,) * antennas if antennas <= 4 else np.empty(antennas)


class Workspace(NamedTuple):
    """Scratch arrays, allocated once for each solve."""

    weight: Complex  # (K, M): sqrt(power) * beam
    power: Real  # (K,)
    found: Real  # (2, K): the SINRs and the utilities of the point evaluated last
    by_weight: Complex  # (K, M)
    heard: Complex  # (K, M): every stream at the receiver in hand
    inverse: Complex  # (M, M)
    harm: Complex  # (M, M)
    combiner: Complex  # (M,)


@kernel
def new_workspace(links: int, antennas: int) -> Workspace:
    return Workspace(
        np.empty((links, antennas), np.complex128),
        np.empty(links),
        np.empty((2, links)),
        np.empty((links, antennas), np.complex128),
        np.empty((links, antennas), np.complex128),
        np.empty((antennas, antennas), np.complex128),
        np.empty((antennas, antennas), np.complex128),
        np.empty(antennas, np.complex128),
    )


@kernel
def _scaled(factor: float, value: complex) -> complex:
    """Two multiplications, where `factor * value` would promote the factor and take four."""
    return complex(factor * value.real, factor * value.imag)


@kernel
def _utility(sinr: float, threshold: float, shape: int, beta: float) -> tuple[float, float]:
    if shape == SIGMOID:
        value = 1 / (1 + math.exp(-beta * (sinr / threshold - 1)))
        return value, beta / threshold * value * (1 - value)
    if shape == SUM_RATE:
        return math.log2(1 + sinr), 1 / (math.log(2) * (1 + sinr))
    value, shortfall = _log_sigmoid(beta * math.log(sinr / threshold))
    return value, beta / sinr * shortfall


@kernel
def _log_sigmoid(margin: float) -> tuple[float, float]:
    """With its derivative."""
    tail = math.exp(-abs(margin))
    return min(margin, 0.0) - math.log1p(tail), (tail if margin > 0 else 1) / (1 + tail)


@kernel
def _log_success(
    sinr: float, unknown: float, floor: float, antennas: int, threshold: float
) -> tuple[float, float, float, float]:
    share, rank = unknown / sinr, max(1.0, antennas / 2)
    relative = 1 + (2 - share) * share / rank
    spread = math.log(relative) + LEAST_SPREAD + INTERFERENCE_SPREAD * (1 - 1 / floor)
    steepness = NORMAL_SLOPE / math.sqrt(spread)
    margin = steepness * (math.log(sinr / threshold) - spread / 2)
    value, shortfall = _log_sigmoid(margin)
    by_log = shortfall * steepness
    by_spread = -by_log / 2 - shortfall * margin / (2 * spread)
    by_share = by_spread * 2 * (1 - share) / (rank * relative)
    by_floor = by_spread * INTERFERENCE_SPREAD / floor**2
    return value, (by_log - by_share * share) / sinr, by_share / sinr, by_floor


@kernel
def value_and_gradient(
    variables: Real,
    mean: Complex,
    variance: Real,
    threshold: float,
    shape: int,
    beta: float,
    gradient: Real,
    work: Workspace,
    size: Sized,
) -> float:
    """Return the summed utility, and fill `gradient` and `work.found`. See `size_token`."""
    links, antennas = len(variables), len(size)
    weight, power, found, by_weight, heard, inverse, harm, combiner = work

    for i in range(links):
        squared = 0.0
        for a in range(2 * antennas):
            squared += variables[i, a] ** 2
        power[i] = math.exp(variables[i, 2 * antennas])
        scale = math.sqrt(power[i] / squared)
        gradient[i, 0] = scale  # kept there until the chain rule at the end
        for a in range(antennas):
            weight[i, a] = complex(scale * variables[i, a], scale * variables[i, antennas + a])
            by_weight[i, a] = 0

    total = 0.0
    for k in range(links):
        # Q_k, in the lower triangle.
        floor = 1.0
        for a in range(antennas):
            for b in range(antennas):
                inverse[a, b] = 0
        for i in range(links):
            for a in range(antennas):
                entry = 0j
                for b in range(antennas):
                    entry += mean[i, k, a, b] * weight[i, b]
                heard[i, a] = entry
            if i != k:
                floor += power[i] * variance[i, k]
                for a in range(antennas):
                    for b in range(a + 1):
                        inverse[a, b] += heard[i, a] * heard[i, b].conjugate()
        for a in range(antennas):
            inverse[a, a] = inverse[a, a].real + floor
            for b in range(a):
                inverse[b, a] = inverse[a, b].conjugate()

        # Gauss-Jordan in place. Q is positive definite, so it needs no pivoting.
        for c in range(antennas):
            pivot = 1 / inverse[c, c].real
            inverse[c, c] = 1
            for b in range(antennas):
                inverse[c, b] = _scaled(pivot, inverse[c, b])
            for a in range(antennas):
                if a != c:
                    factor = inverse[a, c]
                    inverse[a, c] = 0
                    for b in range(antennas):
                        inverse[a, b] -= factor * inverse[c, b]

        known, trace = 0.0, 0.0
        for a in range(antennas):
            entry = 0j
            for b in range(antennas):
                entry += inverse[a, b] * heard[k, b]
            combiner[a] = entry
            known += (heard[k, a].conjugate() * entry).real
            trace += inverse[a, a].real
        own_error = power[k] * variance[k, k]
        sinr = known + own_error * trace
        if shape == LOG_SUCCESS:
            value, slope, by_unknown, by_floor = _log_success(
                sinr, own_error * trace, floor, antennas, threshold
            )
        else:
            value, slope = _utility(sinr, threshold, shape, beta)
            by_unknown, by_floor = 0.0, 0.0
        found[0, k], found[1, k], trace_slope = sinr, value, slope + by_unknown
        total += value
        if slope == 0:
            continue

        # slope * G_k
        harm_trace, trace_weight = 0.0, own_error * (trace_slope / slope)
        for a in range(antennas):
            for b in range(a + 1):
                entry = 0j
                for c in range(antennas):
                    entry += inverse[a, c] * inverse[c, b]
                entry = _scaled(trace_weight, entry) + combiner[a] * combiner[b].conjugate()
                harm[a, b] = _scaled(slope, entry)
                harm[b, a] = harm[a, b].conjugate()
            harm_trace += harm[a, a].real

        for i in range(links):
            spill = variance[i, k] * (trace_slope * trace if i == k else by_floor - harm_trace)
            for a in range(antennas):
                if i == k:
                    entry = _scaled(slope, combiner[a])
                else:
                    entry = 0j
                    for b in range(antennas):
                        entry -= harm[a, b] * heard[i, b]
                for b in range(antennas):
                    by_weight[i, b] += mean[i, k, a, b].conjugate() * entry
                by_weight[i, a] += _scaled(spill, weight[i, a])

    for i in range(links):
        scale, along = gradient[i, 0], 0.0
        for a in range(antennas):
            along += (weight[i, a].conjugate() * by_weight[i, a]).real
        for a in range(antennas):
            across = by_weight[i, a] - _scaled(along / power[i], weight[i, a])
            gradient[i, a] = 2 * scale * across.real
            gradient[i, antennas + a] = 2 * scale * across.imag
        gradient[i, 2 * antennas] = along
    return total
