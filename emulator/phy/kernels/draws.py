"""Power control on channels drawn from a belief, four draws at a time."""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Complex, Ints, Real
from emulator.compiled.jit import MATRIX, VECTOR, inlined, inner, kernel
from emulator.compiled.lane_views import View, as_complex_lanes, as_lanes, scratch
from emulator.compiled.lanes import (
    WIDTH,
    Lanes,
    conj,
    dot_add,
    fma,
    if_less,
    lanes,
    larger,
    real,
    total,
)
from emulator.phy.belief import THRESHOLD_TOLERANCE
from emulator.phy.field import UNKNOWN


class Streams(NamedTuple):
    """The believed streams at K receivers, [k, i]. An unknown one is noise of its mean power."""

    mean: Complex  # (K, K, M)
    deviation: Real  # (K, K): below 0 for an unknown one, and then its variance
    first: Ints  # (K + 1,): where each receiver's errors start within a draw's
    antennas: Ints  # (K,)


@kernel
def count_failures(
    links: Ints,
    beam: Complex,
    power: Real,
    mean: Complex,
    place: Ints,
    variance: Real,
    antennas: Ints,
    errors: Real,
    picks: Real,
    threshold: float,
    rounds: int,
    size: Sized,
) -> Real:
    """In what share of the draws each link ends below the threshold; and, last, any of them.

    links: (K,), into the field's `place` and `variance`; `beam` and `power` are for all its links.
    errors: a pool of complex lanes. picks: in [0, 1); each picks a stretch of it, for four draws.
    """
    count, m = len(links), len(size)
    heard, first = np.zeros((count, count, m), np.complex128), np.zeros(count + 1, np.int64)
    streams = Streams(heard, np.empty((count, count)), first, np.empty(count, np.int64))
    for k in range(count):
        first[k + 1], streams.antennas[k] = first[k], antennas[links[k]]
        for i in range(count):
            sender, found = links[i], place[links[i], links[k]]
            spread = variance[sender, links[k]]
            streams.deviation[k, i] = -spread - 1e-300 if found == UNKNOWN else np.sqrt(spread)
            if found != UNKNOWN:
                first[k + 1] += m
                for a in range(m):
                    for b in range(m):
                        heard[k, i, a] += mean[found, a, b] * beam[sender, b]
    shares, room = np.zeros(count + 1), np.empty(2 * count * WIDTH)
    for pick in picks:
        for k in range(count):
            for lane in range(WIDTH):
                room[k * WIDTH + lane], room[(count + k) * WIDTH + lane] = power[links[k]], 1
        start = int(pick * (len(errors) // (2 * WIDTH) - first[count]))
        _play(shares, room, streams, errors, start, threshold, rounds, size)
    for k in range(count + 1):
        shares[k] /= WIDTH * len(picks)
    return shares


@inner
def _play(
    counts: Real,
    room: Real,
    streams: Streams,
    errors: Real,
    start: int,
    threshold: float,
    rounds: int,
    size: Sized,
) -> None:
    """Powers only fall, so a link that has passed once stays so, and most draws end early."""
    links = len(counts) - 1
    power, failed = as_lanes(room), as_lanes(room) + links
    for round_ in range(rounds + 1):
        broken = lanes(0.0)
        for k in range(links):
            drawn = as_complex_lanes(errors) + (start + streams.first[k])
            sinr = _sinr(streams, drawn, power, k, len(size))
            failed[k] = if_less(sinr, threshold * (1 - THRESHOLD_TOLERANCE), failed[k], 0.0)
            power[k] *= threshold / larger(sinr, threshold) if round_ < rounds else lanes(1.0)
            broken = larger(broken, failed[k])
        if total(broken) == 0:
            return
    for k in range(links):
        counts[k] += total(failed[k])
    counts[links] += total(broken)


@inlined
def _sinr(streams: Streams, errors: View, power: View, k: int, m: int) -> Lanes:
    q, signal, heard = scratch(MATRIX), scratch(VECTOR), scratch(VECTOR)
    floor = lanes(1.0)
    for n in range(m * m):
        q[n] = lanes(0j)
    for i in range(len(streams.mean)):
        deviation = streams.deviation[k, i]
        if deviation < 0:
            floor = fma(-deviation, power[i], floor)
            continue
        for a in range(m):
            own = deviation if a < streams.antennas[k] else 0.0
            heard[a] = fma(own, errors[a], streams.mean[k, i, a])
        errors = errors + m
        for a in range(m):
            if i == k:
                signal[a] = heard[a]
                continue
            for b in range(m):
                if b <= a:
                    q[a * m + b] = fma(power[i] * heard[a], conj(heard[b]), q[a * m + b])
    # Eliminating one antenna after another leaves the rest of the signal, and of Q.
    gain = lanes(0.0)
    for c in range(m):
        per_pivot = 1 / larger(real(q[c * m + c]) + floor, floor)
        gain = dot_add(per_pivot * signal[c], signal[c], gain)
        for a in range(m):
            if a > c:
                factor = -per_pivot * q[a * m + c]
                signal[a] = fma(factor, signal[c], signal[a])
                for b in range(m):
                    if c < b <= a:
                        q[a * m + b] = fma(factor, conj(q[b * m + c]), q[a * m + b])
    return power[k] * gain
