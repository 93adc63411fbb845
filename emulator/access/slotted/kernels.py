"""What every listener makes of a slot's senders.

For each node, `power` (N, rows) and `vectors` (N, rows, M) have a row for each sender. `power` is
in units of the noise of the whole band at one antenna, and 0 where a sender is not heard.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.common.arrays import Complex, Ints, Real
from emulator.compiled.cholesky import factorise, rotate_in, whitened_power
from emulator.compiled.hashing import uniform
from emulator.compiled.jit import MATRIX, VECTOR, inlined, kernel
from emulator.compiled.lane_views import as_complex_numbers, scratch
from emulator.compiled.receptions import HEARD, LOWEST_DB, NOTICED_SNR, POINTS_PER_DB, Fate, loss_at

Records = NDArray[Any]
NOBODY = -1
_LOUD = 1e4
_HOPELESS_LOSS = 40.0  # no draw is lucky enough for more

NODE = np.dtype(
    [
        ("busy_level", "f8"),  # in one subchannel, summed over its antennas
        ("busy", "i8"),  # in how many slots and subchannels so far
        ("is_sending", "?"),
    ],
    align=True,
)
# Of a node in range that did not get a beacon
MISS = np.dtype(
    [
        *((name, "f8") for name in ("distance_m", "snr", "sinr")),
        *((name, "i8") for name in ("node", "fate", "interferer")),  # the last is a row, or NOBODY
    ]
)


@kernel
def put_on_air(
    power: Real, vectors: Complex, row: int, hearers: Ints, channel: Complex, weight: Complex
) -> None:
    """channel: (P, M, M), to `hearers`. weight: the beam, times the root of the power."""
    for n in range(len(hearers)):
        level = 0.0
        for a in range(channel.shape[1]):
            heard = 0j
            for b in range(channel.shape[2]):
                heard += channel[n, a, b] * weight[b]
            vectors[hearers[n], row, a] = heard
            level += heard.real**2 + heard.imag**2
        power[hearers[n], row] = level


@kernel
def judge(
    nodes: Records,
    power: Real,
    vectors: Complex,
    coupling: Real,
    row: int,
    hearers: Ints,
    distance_m: Real,
    table: Real,
    key: int,
    own_power: float,
    range_m: float,
    wants_sinr: bool,
    decodes_one: bool,
) -> tuple[Records, Records]:
    """An entry of `HEARD` for each hearer of one sender, and the misses within `range_m`.

    coupling: (K, K), [k, i] turns sender i's power into units of the noise in k's subchannels.
    own_power: as a share of the most. A frame is too weak only if it would be so at the most.
    wants_sinr: if not, a bound often decides, and only the misses have their exact SINR.
    """
    entries, misses, missed = np.empty(len(hearers), HEARD), np.empty(len(hearers), MISS), 0
    shares, others = coupling[row], np.flatnonzero(coupling[row])
    others, faint = others[others != row], min(_hopeless_below(table), NOTICED_SNR)
    heard = np.empty(len(others), np.int64)  # those of the others that reach the node in hand
    for n in range(len(hearers)):
        entry, node = entries[n], hearers[n]
        snr, is_in_range = shares[row] * power[node, row], distance_m[n] < range_m
        entry.node, entry.fate, entry.sinr = node, Fate.UNNOTICED, snr
        if snr < faint and not is_in_range:
            continue
        bearable = -math.log(uniform(np.uint64(key), node))
        is_too_weak = loss_at(table, snr / own_power) > bearable
        total, loudest, most, count = 0.0, NOBODY, 0.0, 0
        for place in range(len(others) if is_in_range or wants_sinr or not is_too_weak else 0):
            other = others[place]
            level = shares[other] * power[node, other]
            total, heard[count] = total + level, other
            count += 1 if level else 0
            if level > most:
                loudest, most = other, level
        entry.sinr = snr / (1 + total)
        loss = np.inf if is_too_weak else loss_at(table, entry.sinr)
        needs_sinr = wants_sinr or loss > bearable
        if count and vectors.shape[2] > 1 and needs_sinr:
            entry.sinr = _mmse_sinr(power, vectors, shares, heard, count, row, node)
            loss = loss_at(table, entry.sinr)
        is_drowned = decodes_one and most > snr
        if loss <= bearable and not (nodes[node].is_sending or is_drowned):
            entry.fate = Fate.DECODED
            continue
        if is_too_weak:
            tried = snr >= NOTICED_SNR and not nodes[node].is_sending
            entry.fate = Fate.TOO_WEAK if tried else Fate.UNNOTICED
        elif nodes[node].is_sending:
            entry.fate = Fate.WAS_SENDING
        else:
            entry.fate = Fate.COLLISION if loss > bearable else Fate.WAS_LOCKED
        if is_in_range:
            miss, missed = misses[missed], missed + 1
            miss.distance_m, miss.snr, miss.sinr = distance_m[n], snr, entry.sinr
            miss.node, miss.fate, miss.interferer = node, entry.fate, loudest
    return entries, misses[:missed].copy()


@inlined
def _hopeless_below(table: Real) -> float:
    """An SNR below which no frame gets through, to a decibel."""
    point = 0
    while point + POINTS_PER_DB < len(table) - 2 and table[point + POINTS_PER_DB] > _HOPELESS_LOSS:
        point += POINTS_PER_DB
    return 10 ** ((LOWEST_DB + point / POINTS_PER_DB) / 10) if point else 0.0


@inlined
def _mmse_sinr(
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


@kernel
def add_to_subchannels(
    totals: Real, power: Real, row: int, hearers: Ints, first: int, count: int
) -> None:
    """totals: (subchannels, N)."""
    for subchannel in range(first, first + count):
        for node in hearers:
            totals[subchannel, node] += power[node, row] / count


@kernel
def take_off_air(nodes: Records, totals: Real, power: Real, row: int, hearers: Ints) -> None:
    """And count the subchannels that were busy."""
    for node in hearers:
        power[node, row] = 0
        for subchannel in range(len(totals)):
            if totals[subchannel, node] >= nodes[node].busy_level and not nodes[node].is_sending:
                nodes[node].busy += 1
            totals[subchannel, node] = 0
