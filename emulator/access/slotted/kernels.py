"""What every listener makes of a slot's senders. `compiled/interference.py` has the arrays."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.compiled.hashing import uniform
from emulator.compiled.interference import NOBODY, disturbers, interference, mmse_sinr, sinr_bounds
from emulator.compiled.jit import inlined, kernel
from emulator.compiled.receptions import LOWEST_DB, NOTICED_SNR, POINTS_PER_DB, Fate, loss_at

Records = NDArray[Any]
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
SIGNAL = np.dtype([(name, "i8") for name in ("sender", "span", "hearers")], align=True)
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
    nodes: Records,
    signals: Records,
    power: Real,
    vectors: Complex,
    heard: Records,
    totals: Real,
    spreads: Real,
    row: int,
    sender: int,
    span: int,
    hearers: Ints,
    channel: Complex,
    beam: Complex,
    own_power: float,
) -> None:
    """channel: (P, M, B), to `hearers`. totals: (N, subchannels), the power of all senders."""
    signals[row].sender, signals[row].span, signals[row].hearers = sender, span, len(hearers)
    nodes[sender].is_sending, amplitude = True, math.sqrt(own_power)
    for n in range(len(hearers)):
        node, level = hearers[n], 0.0
        for a in range(channel.shape[1]):
            arriving = 0j
            for b in range(channel.shape[2]):
                arriving += channel[n, a, b] * (amplitude * beam[b])
            vectors[node, row, a] = arriving
            level += arriving.real**2 + arriving.imag**2
        heard[row, n].node = node
        power[node, row] = level
        for subchannel in range(totals.shape[1]):
            totals[node, subchannel] += level * spreads[span, subchannel]


@kernel
def judge(
    nodes: Records,
    signals: Records,
    power: Real,
    vectors: Complex,
    couplings: Real,
    row: int,
    entries: Records,
    misses: Records,
    distance_m: Real,
    table: Real,
    key: int,
    own_power: float,
    range_m: float,
    wants_sinr: bool,
    decodes_one: bool,
) -> int:
    """Fill in the entries of one sender's hearers. Returns how many misses are within `range_m`.

    own_power: as a share of the most. A frame is too weak only if it would be so at the most.
    wants_sinr: if not, a bound often decides, and only the misses have their exact SINR.
    """
    shares, others, heard = disturbers(signals, couplings, row)
    missed, hopeless = 0, _hopeless_below(table)
    faint = min(hopeless, NOTICED_SNR)
    for n in range(len(entries)):
        entry, node = entries[n], entries[n].node
        snr, is_in_range = shares[row] * power[node, row], distance_m[n] < range_m
        entry.fate, entry.sinr = Fate.UNNOTICED, snr
        if snr < faint and not is_in_range:
            continue
        is_too_weak = not _passes(table, hopeless, key, node, snr / own_power)
        total, loudest, most, count = 0.0, NOBODY, 0.0, 0
        if is_in_range or wants_sinr or not is_too_weak:
            total, loudest, most, count = interference(power, shares, others, node, heard)
        entry.sinr = snr / (1 + total)
        passes = not is_too_weak and _passes(table, hopeless, key, node, entry.sinr)
        if count and vectors.shape[2] > 1 and (wants_sinr or not passes):
            entry.sinr, at_most = sinr_bounds(power, vectors, shares, row, node, loudest, total)
            passes = _passes(table, hopeless, key, node, entry.sinr)
            if wants_sinr or (not passes and (is_in_range or at_most > hopeless)):
                entry.sinr = mmse_sinr(power, vectors, shares, heard, count, row, node)
                passes = _passes(table, hopeless, key, node, entry.sinr)
        is_drowned = decodes_one and most > snr
        if passes and not (nodes[node].is_sending or is_drowned):
            entry.fate = Fate.DECODED
            continue
        if is_too_weak:
            tried = snr >= NOTICED_SNR and not nodes[node].is_sending
            entry.fate = Fate.TOO_WEAK if tried else Fate.UNNOTICED
        elif nodes[node].is_sending:
            entry.fate = Fate.WAS_SENDING
        else:
            entry.fate = Fate.WAS_LOCKED if passes else Fate.COLLISION
        if is_in_range:
            miss, missed = misses[missed], missed + 1
            miss.distance_m, miss.snr, miss.sinr = distance_m[n], snr, entry.sinr
            miss.node, miss.fate = node, entry.fate
            miss.interferer = NOBODY if loudest == NOBODY else signals[loudest].sender
    return missed


@kernel
def levels(
    signals: Records, power: Real, vectors: Complex, couplings: Real, row: int, hearers: Ints
) -> Records:
    """An entry of `LEVEL` for each hearer of one sender."""
    shares, others, heard = disturbers(signals, couplings, row)
    found = np.empty(len(hearers), LEVEL)
    for n in range(len(hearers)):
        own, node = found[n], hearers[n]
        _, loudest, most, count = interference(power, shares, others, node, heard)
        own.interferer = NOBODY if loudest == NOBODY else signals[loudest].sender
        own.snr = shares[row] * power[node, row]
        own.sinr = mmse_sinr(power, vectors, shares, heard, count, row, node)
        own.is_drowned = most > own.snr
    return found


@kernel
def are_decoded(table: Real, key: int, nodes: Ints, sinr: Real) -> Bools:
    """By the same draws as in `judge`."""
    found, hopeless = np.empty(len(nodes), np.bool_), _hopeless_below(table)
    for n in range(len(nodes)):
        found[n] = _passes(table, hopeless, key, nodes[n], sinr[n])
    return found


@inlined
def _passes(table: Real, hopeless: float, key: int, node: int, sinr: float) -> bool:
    """Each node has one draw for the frame. Most SINRs are so low or high that it is not needed."""
    if sinr <= hopeless:
        return False
    loss = loss_at(table, sinr)
    return loss == 0 or loss <= -math.log(uniform(np.uint64(key), node))


@inlined
def _hopeless_below(table: Real) -> float:
    """An SNR below which no frame gets through, to a decibel."""
    point = 0
    while point + POINTS_PER_DB < len(table) - 2 and table[point + POINTS_PER_DB] > _HOPELESS_LOSS:
        point += POINTS_PER_DB
    return 10 ** ((LOWEST_DB + point / POINTS_PER_DB) / 10) if point else 0.0


@kernel
def take_off_air(
    nodes: Records, signals: Records, power: Real, heard: Records, totals: Real
) -> None:
    """And count the subchannels that were busy."""
    for row in range(len(signals)):
        for n in range(signals[row].hearers):
            node = heard[row, n].node
            power[node, row] = 0
            for subchannel in range(totals.shape[1]):
                if (
                    totals[node, subchannel] >= nodes[node].busy_level
                    and not nodes[node].is_sending
                ):
                    nodes[node].busy += 1
                totals[node, subchannel] = 0
    for signal in signals:
        nodes[signal.sender].is_sending = False
        nodes[signal.sender].busy += totals.shape[1]
