"""What every listener makes of a slot's senders.

For each node, `power` (N, rows) and `vectors` (N, rows, M) have a row for each sender. `power` is
in units of the noise of the whole band at one antenna, and 0 where a sender is not heard.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.common.arrays import Bools, Complex, Ints, Real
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
        ("antennas", "i8"),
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
        *((name, "i8") for name in ("node", "fate", "interferer")),  # the last may be NOBODY
    ]
)
# What one node gets of one signal
LEVEL = np.dtype(
    [("snr", "f8"), ("sinr", "f8"), ("interferer", "i8"), ("is_drowned", "?")], align=True
)


@kernel
def put_on_air(
    power: Real,
    vectors: Complex,
    totals: Real,
    row: int,
    hearers: Ints,
    channel: Complex,
    weight: Complex,
    spread: Real,
) -> None:
    """channel: (P, M, B), to `hearers`. weight: (B,), the beam times the root of the power.

    totals: (N, subchannels), of all senders. spread: the share of this one's power in each.
    """
    for n in range(len(hearers)):
        node, level = hearers[n], 0.0
        for a in range(channel.shape[1]):
            heard = 0j
            for b in range(channel.shape[2]):
                heard += channel[n, a, b] * weight[b]
            vectors[node, row, a] = heard
            level += heard.real**2 + heard.imag**2
        power[node, row] = level
        for subchannel in range(len(spread)):
            totals[node, subchannel] += level * spread[subchannel]


@kernel
def judge(
    nodes: Records,
    power: Real,
    vectors: Complex,
    shares: Real,
    senders: Ints,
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

    shares: (K,), turn each sender's power into units of the noise in this one's subchannels.
    own_power: as a share of the most. A frame is too weak only if it would be so at the most.
    wants_sinr: if not, a bound often decides, and only the misses have their exact SINR.
    """
    entries, misses, missed = np.empty(len(hearers), HEARD), np.empty(len(hearers), MISS), 0
    others, faint = _others(shares, row), min(_hopeless_below(table), NOTICED_SNR)
    heard = np.empty(len(others), np.int64)  # those of the others that reach the node in hand
    for n in range(len(hearers)):
        entry, node = entries[n], hearers[n]
        snr, is_in_range = shares[row] * power[node, row], distance_m[n] < range_m
        entry.node, entry.fate, entry.sinr = node, Fate.UNNOTICED, snr
        if snr < faint and not is_in_range:
            continue
        bearable = _bearable_loss(key, node)
        is_too_weak = loss_at(table, snr / own_power) > bearable
        total, loudest, most, count = 0.0, NOBODY, 0.0, 0
        if is_in_range or wants_sinr or not is_too_weak:
            total, loudest, most, count = _interference(power, shares, others, node, heard)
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
            miss.node, miss.fate = node, entry.fate
            miss.interferer = NOBODY if loudest == NOBODY else senders[loudest]
    return entries, misses[:missed].copy()


@kernel
def levels(
    power: Real, vectors: Complex, shares: Real, senders: Ints, row: int, hearers: Ints
) -> Records:
    """An entry of `LEVEL` for each hearer of one sender."""
    found, others = np.empty(len(hearers), LEVEL), _others(shares, row)
    heard = np.empty(len(others), np.int64)
    for n in range(len(hearers)):
        own, node = found[n], hearers[n]
        _, loudest, most, count = _interference(power, shares, others, node, heard)
        own.interferer = NOBODY if loudest == NOBODY else senders[loudest]
        own.snr = shares[row] * power[node, row]
        own.sinr = _mmse_sinr(power, vectors, shares, heard, count, row, node)
        own.is_drowned = most > own.snr
    return found


@kernel
def are_decoded(table: Real, key: int, nodes: Ints, sinr: Real) -> Bools:
    """By the same draws as in `judge`."""
    found = np.empty(len(nodes), np.bool_)
    for n in range(len(nodes)):
        is_heard = sinr[n] > 0
        found[n] = is_heard and loss_at(table, sinr[n]) <= _bearable_loss(key, nodes[n])
    return found


@inlined
def _bearable_loss(key: int, node: int) -> float:
    return -math.log(uniform(np.uint64(key), node))


@kernel
def above_the_rest(
    nodes: Records,
    power: Real,
    vectors: Complex,
    shares: Real,
    row: int,
    hearers: Ints,
    entries: Records,
    least_power: float,
    decodes_one: bool,
) -> tuple[Ints, Real]:
    """The listeners that get a sender at an SINR of 1 or more, or have decoded it; and its power.

    That is at one antenna. Those at which it is less than `least_power` are left out.
    """
    found, powers, kept = np.empty(len(hearers), np.int64), np.empty(len(hearers)), 0
    others = _others(shares, row)
    heard = np.empty(len(others), np.int64)
    for n in range(len(hearers)):
        node = hearers[n]
        at_one_antenna = power[node, row] / nodes[node].antennas
        if at_one_antenna < least_power or nodes[node].is_sending:
            continue
        snr, is_above = shares[row] * power[node, row], entries[n].fate == Fate.DECODED
        if snr >= 1 and not is_above:
            total, _, most, count = _interference(power, shares, others, node, heard)
            is_above = snr >= 1 + total
            if not is_above and vectors.shape[2] > 1 and not (decodes_one and most > snr):
                is_above = _mmse_sinr(power, vectors, shares, heard, count, row, node) >= 1
        if is_above:
            found[kept], powers[kept], kept = node, at_one_antenna, kept + 1
    return found[:kept], powers[:kept]


@kernel
def _others(shares: Real, row: int) -> Ints:
    """The rows of the senders that can disturb this one."""
    others, count = np.empty(len(shares), np.int64), 0
    for other in range(len(shares)):
        others[count] = other
        count += 1 if shares[other] and other != row else 0
    return others[:count]


@inlined
def _interference(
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
def take_off_air(nodes: Records, totals: Real, power: Real, row: int, hearers: Ints) -> None:
    """And count the subchannels that were busy."""
    for node in hearers:
        power[node, row] = 0
        for subchannel in range(totals.shape[1]):
            if totals[node, subchannel] >= nodes[node].busy_level and not nodes[node].is_sending:
                nodes[node].busy += 1
            totals[node, subchannel] = 0
