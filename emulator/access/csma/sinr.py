"""A receiver's SINR over a stretch of a frame, in which interferers come and go.

Levels are in units of the noise at one antenna. A signal is a transmission as the nodes hear it.
Each has a row in `signals`, in `power` (rows, N) and in `vectors` (rows, N, M).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.common.arrays import Complex, Real
from emulator.compiled.cholesky import factorise, rotate_in, whitened_power
from emulator.compiled.jit import MATRIX, VECTOR, inlined, inner
from emulator.compiled.lane_views import as_complex_numbers, scratch
from emulator.compiled.receptions import loss_at

Structs = NDArray[Any]
SIGNAL = np.dtype(
    [
        *(("start_ns", "i8"), ("end_ns", "i8"), ("key", "u8"), ("sender", "i4"), ("hearers", "i4")),
        *(("x", "f8"), ("y", "f8")),  # of the sender
        ("heard_m", "f8"),  # the nodes that hear it are within this distance
        ("locks_m", "f8"),  # and those that could lock on to it
    ]
)
FREE = -1  # the sender of a row that is not in use
# An interferer begins or ends. Of several at one time, only what the last leaves counts.
EDGE = np.dtype([("time_ns", "i8"), ("sign", "f8"), ("row", "i4"), ("is_last", "?")], align=True)

_MOVED_M = 50.0  # no node gets further between the starts of two frames that overlap
_LOUD = 1e4


@inner
def find_edges(signals: Structs, row: int, from_ns: int, to_ns: int, edges: Structs) -> int:
    """Of the other signals that are on the air in this stretch, in order of time."""
    count, own = 0, signals[row]
    for other in range(len(signals)):
        signal = signals[other]
        if signal.sender == FREE or other == row:
            continue
        apart_m = signal.heard_m + own.locks_m + _MOVED_M
        if (signal.x - own.x) ** 2 + (signal.y - own.y) ** 2 > apart_m**2:
            continue
        if signal.start_ns < to_ns and signal.end_ns > from_ns:
            count = _insert(edges, count, max(signal.start_ns, from_ns), other, 1)
            if signal.end_ns < to_ns:
                count = _insert(edges, count, signal.end_ns, other, -1)
    for n in range(count):
        edges[n].is_last = n + 1 == count or edges[n + 1].time_ns > edges[n].time_ns
    return count


@inlined
def _insert(edges: Structs, count: int, time_ns: int, row: int, sign: int) -> int:
    place = count
    while place and edges[place - 1].time_ns > time_ns:
        edges[place] = edges[place - 1]
        place -= 1
    edges[place].time_ns, edges[place].row, edges[place].sign = time_ns, row, sign
    return count + 1


@inlined
def peak_interference(power: Real, edges: Structs, node: int) -> float:
    """The most in the stretch, summed over the antennas. MMSE combining can only lessen it."""
    level = peak = 0.0
    for n in range(len(edges)):
        level += edges[n].sign * power[np.uint32(edges[n].row), np.uint32(node)]
        peak = max(peak, level if edges[n].is_last else 0.0)
    return peak


@inner
def loss_over(
    signals: Structs,
    power: Real,
    vectors: Complex,
    edges: Structs,
    row: int,
    node: int,
    from_ns: int,
    to_ns: int,
    table: Real,
    enough: float,
) -> tuple[float, float]:
    """-ln of the chance that the stretch is decoded, and the lowest SINR in it.

    It is cut wherever the interference changes, and each piece adds its share of the table's loss.
    It stops at a loss of more than `enough`.
    """
    loss, lowest, interference, since_ns = 0.0, np.inf, 0.0, from_ns
    for n in range(len(edges) + 1):
        change, until_ns = 0.0, to_ns
        if n < len(edges):
            change, until_ns = edges[n].sign * power[edges[n].row, node], edges[n].time_ns
            if not change:
                continue
        if until_ns > since_ns:
            if vectors.shape[2] == 1:
                sinr = power[row, node] / (1 + max(0.0, interference))
            else:
                sinr = mmse_sinr(signals, power, vectors, edges[:n], row, node, since_ns)
            loss += (until_ns - since_ns) * loss_at(table, sinr)
            lowest, since_ns = min(lowest, sinr), until_ns
            if loss > enough * (to_ns - from_ns):
                break
        interference += change
    return loss / (to_ns - from_ns), lowest


@inner
def mmse_sinr(
    signals: Structs, power: Real, vectors: Complex, edges: Structs, row: int, node: int, at_ns: int
) -> float:
    """h^H (I + sum_i g_i g_i^H)^-1 h, over those of `edges` that have begun and last past `at_ns`.

    A loud g_i is rotated into the Cholesky factor of the others, which loses fewer digits.
    """
    m = vectors.shape[2]
    # Given a constant, the compiler unrolls the loops over the antennas.
    if m == 2:
        return _mmse_sinr(signals, power, vectors, edges, row, node, at_ns, 2)
    if m == 4:
        return _mmse_sinr(signals, power, vectors, edges, row, node, at_ns, 4)
    return _mmse_sinr(signals, power, vectors, edges, row, node, at_ns, m)


@inlined
def _mmse_sinr(
    signals: Structs,
    power: Real,
    vectors: Complex,
    edges: Structs,
    row: int,
    node: int,
    at_ns: int,
    m: int,
) -> float:
    root, vector = as_complex_numbers(scratch(MATRIX)), as_complex_numbers(scratch(VECTOR))
    for a in range(m):
        for b in range(m):
            root[a * m + b] = 1.0 if a == b else 0.0
    has_loud = False
    for n in range(len(edges)):
        level = _level_at(signals, power, edges[n], node, at_ns)
        has_loud |= level > _LOUD
        if 0 < level <= _LOUD:
            heard = as_complex_numbers(vectors) + (edges[n].row * vectors.shape[1] + node) * m
            for a in range(m):
                for b in range(m):
                    if b <= a:
                        root[a * m + b] += heard[a] * heard[b].conjugate()
    factorise(root, m)
    for n in range(len(edges) if has_loud else 0):
        if _level_at(signals, power, edges[n], node, at_ns) > _LOUD:
            for a in range(m):
                vector[a] = vectors[edges[n].row, node, a]
            rotate_in(root, vector, m)
    for a in range(m):
        vector[a] = vectors[row, node, a]
    return whitened_power(root, vector, m)


@inlined
def _level_at(signals: Structs, power: Real, edge: Any, node: int, at_ns: int) -> float:
    is_on = edge.sign > 0 and signals[edge.row].end_ns > at_ns
    return power[edge.row, node] if is_on else 0.0


@inlined
def sinr_bounds(
    signals: Structs, power: Real, vectors: Complex, edges: Structs, row: int, node: int, to_ns: int
) -> tuple[float, float, int]:
    """Quick bounds on the MMSE SINR, from the combiner that is best against the loudest interferer.

    They are its SINR with all interferers on at once, and with that one alone; and last, for how
    long that one is on.
    """
    m, loudest, most = vectors.shape[2], 0, 0.0
    for n in range(len(edges)):
        if edges[n].sign > 0 and power[edges[n].row, node] > most:
            loudest, most = n, power[edges[n].row, node]
    if not most:
        return power[row, node], power[row, node], 0
    other, own = vectors[edges[loudest].row, node], vectors[row, node]
    combiner, along = as_complex_numbers(scratch(VECTOR)), 0j
    for a in range(m):
        along += other[a].conjugate() * own[a]
    along *= 1 / (1 + most)
    alone = 0.0
    for a in range(m):
        combiner[a] = (own[a] - along * other[a]).conjugate()
        alone += (combiner[a] * own[a]).real
    leaked = alone
    for n in range(len(edges)):
        if n != loudest and edges[n].sign > 0 and power[edges[n].row, node]:
            along = 0j
            for a in range(m):
                along += combiner[a] * vectors[edges[n].row, node, a]
            leaked += along.real**2 + along.imag**2
    lasts_ns = min(to_ns, signals[edges[loudest].row].end_ns) - edges[loudest].time_ns
    return alone * alone / leaked, alone, lasts_ns
