"""What the other senders of a slot do to one of them, at one listener.

For each node, `power` (N, rows) and `vectors` (N, rows, M) have a row for each sender. `power` is
in units of the noise of the whole band at one antenna, and 0 where a sender is not heard. `shares`
turn each sender's power into units of the noise that the wanted one meets.
"""

import math
from typing import Any

import numpy as np

from emulator.common.arrays import Complex, Ints, Real
from emulator.compiled.cholesky import factorise, rotate_in, whitened_power
from emulator.compiled.jit import MATRIX, VECTOR, inlined, kernel
from emulator.compiled.lane_views import as_complex_numbers, scratch

NOBODY = -1
_LOUD = 1e4


@kernel
def disturbers(signals: Any, couplings: Real, row: int) -> tuple[Real, Ints, Ints]:
    """The shares; the rows of the others that have one; and room for those that a node hears."""
    shares, others, count = np.empty(len(signals)), np.empty(len(signals), np.int64), 0
    for other in range(len(signals)):
        shares[other] = couplings[signals[row].span, signals[other].span]
        others[count] = other
        count += 1 if shares[other] and other != row else 0
    return shares, others[:count], np.empty(count, np.int64)


@inlined
def interference(
    power: Real, shares: Real, others: Ints, node: int, heard: Ints
) -> tuple[float, int, float, int]:
    """Its sum; the loudest row and its level; and how many rows reach the node, now in `heard`."""
    total, loudest, most, count = 0.0, NOBODY, 0.0, 0
    for place in range(len(others)):
        other = others[place]
        level = shares[other] * power[node, other]
        total, heard[count] = total + level, other
        count += 1 if level else 0
        if level > most:
            loudest, most = other, level
    return total, loudest, most, count


@inlined
def sinr_bounds(
    power: Real, vectors: Complex, shares: Real, row: int, node: int, loudest: int, total: float
) -> tuple[float, float]:
    """Of the MMSE SINR: with all but the loudest interferer taken as noise, and left out.

    total: of all interferers.
    """
    product = 0j
    for a in range(vectors.shape[2]):
        product += vectors[node, row, a] * vectors[node, loudest, a].conjugate()
    snr, most = shares[row] * power[node, row], shares[loudest] * power[node, loudest]
    shared = shares[row] * shares[loudest] * (product.real**2 + product.imag**2)
    return (snr - shared / (1 + total)) / (1 + total - most), snr - shared / (1 + most)


@inlined
def mmse_sinr(
    power: Real, vectors: Complex, shares: Real, others: Ints, count: int, row: int, node: int
) -> float:
    """h^H (I + sum_i g_i g_i^H)^-1 h. A loud g_i is rotated into the others' Cholesky factor."""
    m = vectors.shape[2]
    root, vector = as_complex_numbers(scratch(MATRIX)), as_complex_numbers(scratch(VECTOR))
    for n in range(m * m):
        root[n] = 1.0 if n % (m + 1) == 0 else 0.0
    for n in range(count):
        other = others[n]
        if shares[other] * power[node, other] <= _LOUD:
            heard = vectors[node, other]
            for a in range(m):
                for b in range(a + 1):
                    root[a * m + b] += shares[other] * heard[a] * heard[b].conjugate()
    factorise(root, m)
    for n in range(count):
        other = others[n]
        if shares[other] * power[node, other] > _LOUD:
            for a in range(m):
                vector[a] = math.sqrt(shares[other]) * vectors[node, other, a]
            rotate_in(root, vector, m)
    for a in range(m):
        vector[a] = vectors[node, row, a]
    return float(shares[row] * whitened_power(root, vector, m))
