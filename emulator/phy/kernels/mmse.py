"""The SINR that a receiver measures, and the power reductions that follow from it."""

import math
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Complex, Real
from emulator.compiled.cholesky import rotate_in, whitened_power
from emulator.compiled.jit import MATRIX, VECTOR, inner, kernel
from emulator.compiled.lane_views import (
    View,
    as_complex_lanes,
    as_complex_numbers,
    as_lanes,
    scratch,
)
from emulator.compiled.lanes import WIDTH, conj, fma, if_less, imag, lanes, real, total
from emulator.phy.belief import THRESHOLD_TOLERANCE

LOUD = 1e4  # over the noise. Summing quieter interferers into Q loses at most four digits.


class Hearing(NamedTuple):
    """What K receivers hear at full power. Senders go in B blocks of lanes; their own is zero."""

    others: Real  # (K, B, M, 2, WIDTH)
    strength: Real  # (K, B * WIDTH): the same, squared and summed over antennas
    own: Complex  # (K, M)


@kernel
def control(
    channel: Complex,
    beam: Complex,
    start: Real,
    threshold: float,
    cutoff: float,
    before: int,
    after: int,
    cut: bool,
) -> Real:
    """The fields of `SlotResult` as rows. cut: whether failing links are switched off."""
    links, m = beam.shape
    hearing, power = _silence(links, m)
    _listen(hearing, channel, beam, -1)
    found = np.empty((6, links))
    for k in range(links):
        power[k] = start[k]
    _reduce(hearing, power, threshold, before, found[2])
    for k in range(links):
        found[0, k] = found[2, k] < cutoff * (1 - THRESHOLD_TOLERANCE)
        found[3, k], found[4, k], found[5, k], most = power[k], 0, 0, -1.0
        for a in range(m):
            found[4, k] += power[k] * (hearing.own[k, a] * hearing.own[k, a].conjugate()).real
        for i in range(links):
            if i != k and power[i] * hearing.strength[k, i] > most:
                found[5, k], most = i, power[i] * hearing.strength[k, i]
    for k in range(links):
        if cut and found[0, k]:
            power[k] = 0
    _reduce(hearing, power, threshold, after, found[1])
    for k in range(links):
        found[1, k], found[2, k] = power[k], found[2 if found[0, k] else 1, k]
    return found


@kernel
def listeners(channel: Complex, beam: Complex, sent: Real) -> Real:
    """(2, K, N): each sender's SINR at each listener, and its SNR. channel: (K, N, M, M)."""
    senders, m = beam.shape
    hearing, power = _silence(senders, m)
    found = np.zeros((2, senders, channel.shape[1]))
    for k in range(senders):
        power[k] = sent[k]
    for n in range(channel.shape[1]):
        _listen(hearing, channel, beam, n)
        for k in range(senders):
            found[0, k, n] = _sinr(hearing, power, k)
            for a in range(m):
                found[1, k, n] += (
                    power[k] * (hearing.own[k, a] * hearing.own[k, a].conjugate()).real
                )
    return found


@kernel
def _silence(links: int, m: int) -> tuple[Hearing, Real]:
    """With room for the links' powers."""
    blocks = (links + WIDTH - 1) // WIDTH
    others, strength = np.zeros((links, blocks, m, 2, WIDTH)), np.zeros((links, blocks * WIDTH))
    return Hearing(others, strength, np.empty((links, m), np.complex128)), np.zeros(blocks * WIDTH)


@inner
def _listen(hearing: Hearing, channel: Complex, beam: Complex, listener: int) -> None:
    """listener: the column of `channel` at which all links end, or -1 if each has its own."""
    links, m = beam.shape
    for i in range(links):
        for k in range(links):
            column, hearing.strength[k, i] = k if listener < 0 else listener, 0.0
            for a in range(m):
                entry = 0j
                for b in range(m):
                    entry += channel[i, column, a, b] * beam[i, b]
                if i == k:
                    hearing.own[k, a] = entry
                else:
                    hearing.others[k, i >> 2, a, 0, i & 3] = entry.real
                    hearing.others[k, i >> 2, a, 1, i & 3] = entry.imag
                    hearing.strength[k, i] += entry.real * entry.real + entry.imag * entry.imag


@inner
def _reduce(hearing: Hearing, power: Real, threshold: float, rounds: int, sinr: Real) -> None:
    """Let each link in turn drop its power to just reach the threshold; give the SINRs then."""
    for round_ in range(rounds + 1):
        for k in range(len(sinr)):
            sinr[k] = _sinr(hearing, power, k)
            if round_ < rounds and sinr[k] > threshold:
                power[k] *= threshold / sinr[k]


@inner
def _sinr(hearing: Hearing, power: Real, k: int) -> float:
    """s^H Q^-1 s at receiver k, by Q's Cholesky factor.

    Loud interferers are rotated into the factor one by one and never enter Q. That loses half as
    many digits, which matters when one is 80 dB above the noise.
    """
    links, m = hearing.own.shape
    root, vector = as_complex_numbers(scratch(MATRIX)), as_complex_numbers(scratch(VECTOR))
    if _factor_quiet(root, hearing, power, k):
        for i in range(links):
            if not power[i] * hearing.strength[k, i] < LOUD:
                for a in range(m):
                    parts = (
                        hearing.others[k, i >> 2, a, 0, i & 3],
                        hearing.others[k, i >> 2, a, 1, i & 3],
                    )
                    vector[a] = math.sqrt(power[i]) * complex(parts[0], parts[1])
                rotate_in(root, vector, m)
    for a in range(m):
        vector[a] = hearing.own[k, a]
    return float(power[k] * whitened_power(root, vector, m))


@inner
def _factor_quiet(root: View, hearing: Hearing, power: Real, k: int) -> bool:
    """The lower Cholesky factor of noise and quiet interferers. Says whether there are others."""
    _, blocks, m, _, _ = hearing.others.shape
    q, loud = scratch(MATRIX), lanes(0.0)
    for n in range(m * m):
        q[n] = lanes(0j)
    for block in range(blocks):
        sent = as_lanes(power)[block]
        level = sent * as_lanes(hearing.strength)[k * blocks + block]
        quiet, loud = if_less(level, LOUD, sent, 0.0), loud + if_less(level, LOUD, 0.0, 1.0)
        heard = as_complex_lanes(hearing.others) + (k * blocks + block) * m
        for a in range(m):
            for b in range(a + 1):
                q[a * m + b] = fma(quiet * heard[a], conj(heard[b]), q[a * m + b])
    for b in range(m):
        per_pivot = 0.0
        for a in range(b, m):
            entry = complex(total(real(q[a * m + b])), total(imag(q[a * m + b])))
            for c in range(b):
                entry -= root[a * m + c] * root[b * m + c].conjugate()
            if a == b:
                entry += 1
                per_pivot = 1 / math.sqrt(entry.real)
            root[a * m + b] = per_pivot * entry
    return bool(total(loud) > 0)
