"""The strongest direction of small matrices, four at a time. LAPACK takes far longer over each."""

import numpy as np

from emulator.common.arrays import Complex, Real
from emulator.compiled.jit import MATRIX, inner, kernel
from emulator.compiled.lane_views import View, as_numbers, scratch
from emulator.compiled.lanes import (
    WIDTH,
    conj,
    dot_add,
    fma,
    if_less,
    imag,
    joined,
    lanes,
    real,
    sqrt,
    total,
)

MOST_SQUARINGS = 45  # after which what is left of two directions is equally strong


@kernel
def strongest(matrices: Complex) -> tuple[Complex, Real]:
    """For each H of (P, M, M): the unit vector t with the largest |H t|^2, and that."""
    count, m, _ = matrices.shape
    beams, gains = np.empty((count, m), np.complex128), np.empty(count)
    block, beam = scratch(MATRIX), scratch(MATRIX)
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            parts = as_numbers(matrices) + 2 * m * m * min(first + lane, count - 1)
            for n in range(2 * m * m):
                as_numbers(block)[n * WIDTH + lane] = parts[n]
        _strongest(beam, block, m)
        for lane in range(min(WIDTH, count - first)):
            for n in range(2 * m):
                as_numbers(beams)[2 * m * (first + lane) + n] = as_numbers(beam)[n * WIDTH + lane]
            gains[first + lane] = as_numbers(beam + m)[lane]
    return beams, gains


@inner
def _gram(product: View, matrix: View, m: int) -> View:
    """matrix^H matrix, scaled to a trace of 1. Returns the trace that it had."""
    trace = lanes(0.0)
    for a in range(m):
        for b in range(a + 1):
            entry = lanes(1e-300 + 0j) if a == b else lanes(0j)  # so that zero has a direction too
            for c in range(m):
                entry = fma(conj(matrix[c * m + a]), matrix[c * m + b], entry)
            product[b * m + a], product[a * m + b] = conj(entry), entry
        trace += real(product[a * m + a])
    per_trace = 1 / trace
    for n in range(m * m):
        product[n] *= per_trace
    return trace


@inner
def _strongest(beam: View, channel: View, m: int) -> None:
    """Squaring H^H H again and again leaves only t t^H. `beam` gets t, and then the gain."""
    power, spare = scratch(MATRIX), scratch(MATRIX)
    _gram(power, channel, m)
    for _ in range(MOST_SQUARINGS):
        power, spare = spare, power
        if total(_gram(power, spare, m)) > WIDTH - 1e-8:
            break
    most, squared, gain = lanes(-1.0), lanes(0.0), lanes(0.0)
    for b in range(m):  # the longest column
        length = real(power[b * m + b])
        for a in range(m):
            entry, held = power[a * m + b], beam[a]
            beam[a] = joined(
                if_less(length, most, real(held), real(entry)),
                if_less(length, most, imag(held), imag(entry)),
            )
        most = if_less(length, most, most, length)
    for a in range(m):
        squared = dot_add(beam[a], beam[a], squared)
    for a in range(m):
        beam[a] = beam[a] / sqrt(squared)
    for a in range(m):
        heard = lanes(0j)
        for b in range(m):
            heard = fma(channel[a * m + b], beam[b], heard)
        gain = dot_add(heard, heard, gain)
    beam[m] = joined(gain, 0.0)
