"""Who decodes an SCI, and which candidates the reservations that a node has heard exclude."""

from typing import Any

import numpy as np

from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.compiled.interference import disturbers, interference, mmse_sinr, sinr_bounds
from emulator.compiled.jit import inlined, kernel
from emulator.compiled.receptions import HEARD, Fate

STEP_DB = 3.0
# What a node keeps of one resource that an SCI has named
ENTRY = np.dtype(
    [
        *((name, "i8") for name in ("slot", "until")),  # it is forgotten after the second
        ("rsrp_mw", "f8"),
        ("sender", "i4"),
        ("period", "i2"),
        *((name, "i1") for name in ("subchannel", "subchannels")),
    ],
    align=True,
)


@kernel
def hear_sci(
    nodes: Any,
    signals: Any,
    power: Real,
    vectors: Complex,
    couplings: Real,
    row: int,
    of_data: Any,
    decodes_one: bool,
    to_rsrp_mw: float,
    least_rsrp_mw: float,
    entries: Any,
    counts: Ints,
    row_of: Ints,
    now: int,
    entry: tuple[int, int, int, int, int, int],
) -> bool:
    """Give the entry to all who get the SCI at 0 dB or more, or have decoded its data.

    Returns whether the rows of `entries` should be made longer.
    """
    shares, others, heard = disturbers(signals, couplings, row)
    is_tight = False
    for n in range(len(of_data)):
        node = of_data[n].node
        rsrp_mw = to_rsrp_mw * power[node, row] / nodes[node].antennas
        if rsrp_mw < least_rsrp_mw or nodes[node].is_sending:
            continue
        snr, is_decoded = shares[row] * power[node, row], of_data[n].fate == Fate.DECODED
        if snr >= 1 and not is_decoded:
            total, loudest, most, count = interference(power, shares, others, node, heard)
            is_decoded = snr >= 1 + total
            if not is_decoded and vectors.shape[2] > 1 and not (decodes_one and most > snr):
                at_least, at_most = sinr_bounds(power, vectors, shares, row, node, loudest, total)
                is_decoded = at_least >= 1 or (
                    at_most >= 1 and mmse_sinr(power, vectors, shares, heard, count, row, node) >= 1
                )
        if is_decoded:
            own = row_of[node]
            new = entries[own, counts[own]]
            new.slot, new.until, new.sender, new.period, new.subchannel, new.subchannels = entry
            new.rsrp_mw = rsrp_mw
            counts[own] += 1
            if counts[own] == entries.shape[1]:
                counts[own] = _forget_outdated(entries[own], now)
                is_tight |= 4 * counts[own] > 3 * entries.shape[1]
    return is_tight


@inlined
def _forget_outdated(entries: Any, now: int) -> int:
    kept = 0
    for place in range(len(entries)):
        if entries[place].until > now:
            entries[kept], kept = entries[place], kept + 1
    return kept


@kernel
def reserved_dbm(
    entries: Any, now: int, first: int, end: int, own_period: int, subchannels: int
) -> Real:
    """(slots, subchannels): the RSRP of the strongest reservation that a packet would meet there.

    A resource is reserved once more after its period, or as often as the window is longer than
    that. It also stands in the way of a slot that the node's own period would bring on to it.
    """
    strongest = np.zeros((end - first, subchannels))
    for entry in entries:
        slot, period = entry.slot, int(entry.period)
        if slot + period <= now:
            continue
        repeats = max(1, (end - 1 - slot) // period) if period else 0
        for repeat in range(repeats + 1):
            place = slot + repeat * period - first
            if place >= 0 and own_period:
                place %= own_period
            if 0 <= place < end - first:
                for subchannel in range(entry.subchannel, entry.subchannel + entry.subchannels):
                    strongest[place, subchannel] = max(strongest[place, subchannel], entry.rsrp_mw)
    for place, subchannel in np.ndindex(strongest.shape):
        level = strongest[place, subchannel]
        strongest[place, subchannel] = 10 * np.log10(level) if level else -np.inf
    return strongest


@kernel
def least_left(candidates: int) -> int:
    """A fifth of them."""
    return (candidates + 4) // 5


@kernel
def exclude(rsrp_dbm: Real, unheard: Bools, threshold_dbm: float) -> tuple[Bools, float]:
    """Which candidates are left, and the threshold that it took to leave enough."""
    least, allowed = least_left(len(unheard)), ~unheard
    if np.count_nonzero(allowed) < least:
        allowed[:] = True
    while np.count_nonzero(allowed & (rsrp_dbm <= threshold_dbm)) < least:
        threshold_dbm += STEP_DB
    return allowed & (rsrp_dbm <= threshold_dbm), threshold_dbm


def compile_sensing(nodes: Any, signals: Any, power: Real, vectors: Complex) -> None:
    """Call each kernel once, on a signal that nobody hears."""
    entries, nobody = np.zeros((1, 1), ENTRY), np.zeros(0, np.int64)
    signal = (np.ones((1, 1)), 0, np.zeros(0, HEARD), False, 1.0, 1.0)
    hear_sci(
        nodes, signals, power, vectors, *signal, entries, nobody, nobody, 0, (0, 0, 0, 0, 0, 0)
    )
    reserved_dbm(entries[0, :0], 0, 0, 1, 0, 1)
    exclude(np.zeros(0), np.zeros(0, bool), 0.0)
