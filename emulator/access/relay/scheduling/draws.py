"""What one listener gets in one slot, on four channels that are drawn from the beliefs."""

import numpy as np

from emulator.access.relay.scheduling.beliefs import (
    ANTENNAS,
    DEVIATION,
    PRIOR,
    PRIOR_DRAWS,
    RATIO,
    STALENESS,
)
from emulator.access.relay.scheduling.draft import ERROR_BLOCKS, UNUSED, Draft
from emulator.common.arrays import Complex
from emulator.compiled.hashing import mix
from emulator.compiled.jit import MATRIX, VECTOR, inlined, inner
from emulator.compiled.lane_views import View, as_complex_lanes, as_lanes, scratch
from emulator.compiled.lanes import WIDTH, conj, dot_add, fma, if_less, lanes, larger, real

LOUDEST = 6  # senders whose directions count at a listener; the others count as noise
STREAMS = LOUDEST * VECTOR
BLOCKS = 6  # of four draws, which together cover a prior evenly
_PRIOR_BLOCKS = PRIOR_DRAWS // WIDTH


@inner
def senders_in(draft: Draft, slot: int) -> int:
    """Lists them in `members`, and returns how many there are."""
    count = 0
    for sender in range(draft.used[0]):
        if draft.senders[sender].slot == slot != UNUSED:
            draft.members[count] = sender
            count += 1
    return count


@inlined
def level(draft: Draft, sender: int, listener: int) -> float:
    return draft.senders[sender].power * draft.links[sender, listener].gain  # type: ignore[no-any-return]


@inner
def sort_loudest(draft: Draft, count: int, listener: int, least: float) -> tuple[int, float]:
    """Puts the loudest `members` first. Returns how many, and the noise with the others in it.

    A node that sends in this slot hears none.
    """
    members, loud, noise = draft.members, 0, 1.0
    for n in range(count):
        if draft.senders[members[n]].node == listener:
            return 0, noise
    for n in range(count):
        best = n
        for other in range(n + 1, count if loud == n < LOUDEST else 0):
            if level(draft, members[other], listener) > level(draft, members[best], listener):
                best = other
        members[n], members[best] = members[best], members[n]
        antennas = draft.spread[members[n], listener, ANTENNAS]
        heard = level(draft, members[n], listener) / antennas
        if loud == n < LOUDEST and heard > least:
            loud += 1
        else:  # along a road it comes from the same direction as the signal, and so does more harm
            noise += heard * np.sqrt(antennas)
    return loud, noise


@inlined
def mean_streams(streams: View, draft: Draft, loud: int, listener: int, m: int) -> None:
    """mean times beam, for each of the loudest."""
    for n in range(loud):
        sender = draft.members[n]
        for a in range(m):
            streams[n * m + a] = lanes(through(draft.mean, sender, listener, a, draft.beam, m))


@inlined
def through(
    mean: Complex, sender: int, listener: int, antenna: int, beam: Complex, m: int
) -> complex:
    heard = 0j
    for b in range(m):
        heard += mean[sender, listener, antenna, b] * beam[sender, b]
    return heard


@inlined
def draw_streams(
    drawn: View, streams: View, draft: Draft, loud: int, listener: int, key: int, block: int, m: int
) -> None:
    """A pair has the same draws for the same key and block, whatever else is planned."""
    for n in range(loud):
        sender = draft.members[n]
        pair = draft.senders[sender].node * len(draft.listeners) + listener
        start = np.int64(mix(np.uint64(key), pair) >> np.uint64(32))
        errors = as_complex_lanes(draft.errors) + (start + block * m) % (ERROR_BLOCKS - VECTOR)
        spread = draft.spread[sender, listener]
        prior = as_lanes(draft.priors) + (
            int(spread[PRIOR]) * 3 * _PRIOR_BLOCKS
            + ((start >> 12) * BLOCKS + block) % _PRIOR_BLOCKS
        )
        # The squared size of a CN(0, 1) value is above x with the chance exp(-x).
        chance = as_complex_lanes(draft.errors)[((start >> 16) + block) % ERROR_BLOCKS]
        size = if_less(
            dot_add(chance, chance, 0.0), spread[STALENESS], prior[0] * spread[RATIO], 1.0
        )
        size = size * np.sqrt(draft.senders[sender].power)
        direct = size * prior[_PRIOR_BLOCKS]
        scattered = size * spread[DEVIATION] * prior[2 * _PRIOR_BLOCKS]
        for a in range(m):
            error = scattered * errors[a] if a < spread[ANTENNAS] else lanes(0j)
            drawn[n * m + a] = fma(direct, streams[n * m + a], error)


@inlined
def mmse_sinrs(sinrs: View, drawn: View, loud: int, noise: float, m: int) -> None:
    """With R the covariance of all that is heard, g = h^H R^-1 h gives the SINR g / (1 - g).

    `drawn` is used up.
    """
    if loud == 1:
        sinrs[0] = lanes(1e-30)
        for a in range(m):
            sinrs[0] = dot_add(drawn[a] * (1 / noise), drawn[a], sinrs[0])
        return
    r = scratch(MATRIX)
    for a in range(m):
        for b in range(a + 1):
            entry = lanes(0j)
            for n in range(loud):
                entry = fma(drawn[n * m + a], conj(drawn[n * m + b]), entry)
            r[a * m + b] = entry
    for n in range(loud):
        sinrs[n] = lanes(1e-30)
    for c in range(m):  # one antenna after another is eliminated
        per_pivot = 1 / larger(real(r[c * m + c]) + noise, noise)
        for n in range(loud):
            sinrs[n] = dot_add(per_pivot * drawn[n * m + c], drawn[n * m + c], sinrs[n])
        for a in range(c + 1, m):
            factor = -per_pivot * r[a * m + c]
            for n in range(loud):
                drawn[n * m + a] = fma(factor, drawn[n * m + c], drawn[n * m + a])
            for b in range(c + 1, a + 1):
                r[a * m + b] = fma(factor, conj(r[b * m + c]), r[a * m + b])
    for n in range(loud):
        sinrs[n] = sinrs[n] / larger(1 - sinrs[n], 1e-9)
