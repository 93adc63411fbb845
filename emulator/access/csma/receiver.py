"""What each node makes of a frame: it locks on to it, and then judges its header and its payload.

Row `row` of `heard` lists the nodes that hear the signal, with the fate so far for each.
"""

import math

import numpy as np

from emulator.access.csma.carrier_sense import AFTER_ERROR_NS, UNLOCKED, Stations, sense
from emulator.access.csma.sinr import (
    FREE,
    Structs,
    find_edges,
    loss_over,
    mmse_sinr,
    peak_interference,
    sinr_bounds,
)
from emulator.common.arrays import Complex, Ints, Real
from emulator.compiled.hashing import uniform
from emulator.compiled.jit import inlined, kernel
from emulator.compiled.receptions import NOTICED_SNR, Fate, loss_at

DETECTION_NS = 4_000  # nobody senses a frame sooner
LOCK_SINR = NOTICED_SNR


@kernel
def begin(
    stations: Stations,
    signals: Structs,
    heard: Structs,
    power: Real,
    vectors: Complex,
    row: int,
    sender: int,
    sender_xy: tuple[float, float],
    nodes: Ints,
    distance_m: Real,
    channel: Complex,
    start_ns: int,
    end_ns: int,
    key: int,
) -> None:
    """Put a signal on the air. channel: (P, M), to `nodes`, which rise. key: decides its draws."""
    signal, antennas = signals[row], channel.shape[1]
    signal.start_ns, signal.end_ns, signal.key = start_ns, end_ns, key
    signal.sender, signal.hearers = sender, len(nodes)
    (signal.x, signal.y), signal.heard_m, signal.locks_m = sender_xy, 0.0, 0.0
    for n in range(len(nodes)):
        level = 0.0
        for a in range(antennas):
            level += channel[n, a].real ** 2 + channel[n, a].imag ** 2
            if antennas > 1:
                vectors[row, nodes[n], a] = channel[n, a]
        power[row, nodes[n]], heard[row, n].node = level, nodes[n]
        signal.heard_m = max(signal.heard_m, distance_m[n])
        signal.locks_m = max(signal.locks_m, distance_m[n] if level >= LOCK_SINR else 0.0)
    stations[sender].sending = True
    sense(stations[sender], start_ns)


@inlined
def _sensed(level: float, busy_level: float) -> float:
    """Capped, which changes no verdict, so that a running sum of these keeps its digits."""
    return min(level / busy_level, 2.0)


@kernel
def lock_on(
    stations: Stations,
    signals: Structs,
    heard: Structs,
    power: Real,
    vectors: Complex,
    edges: Structs,
    row: int,
    table: Real,
    needed: float,
    wants_sinr: bool,
) -> None:
    """needed: the SNR below which a frame that was missed is put down as too weak.

    wants_sinr: whether each node's SINR is to be logged. If not, a bound on it often decides.
    """
    now_ns = signals[row].start_ns + DETECTION_NS
    edges = edges[: find_edges(signals, row, now_ns, now_ns + 1, edges)]
    for n in range(signals[row].hearers):
        entry = heard[row, n]
        node, entry.fate = entry.node, Fate.UNNOTICED
        station, level = stations[node], power[row, node]
        station.sensed += _sensed(level, station.busy_level)
        if level >= LOCK_SINR:
            locked = station.locked_on
            if station.sending or (locked != UNLOCKED and not _together(signals, row, locked)):
                if level >= needed:
                    entry.fate = Fate.WAS_SENDING if station.sending else Fate.WAS_LOCKED
            else:
                entry.sinr = level / (1 + peak_interference(power, edges, node))
                if vectors.shape[2] > 1 and (wants_sinr or entry.sinr < LOCK_SINR):
                    entry.sinr, high, _ = sinr_bounds(
                        signals, power, vectors, edges, row, node, now_ns
                    )
                    if wants_sinr or entry.sinr < LOCK_SINR <= high:
                        entry.sinr = mmse_sinr(signals, power, vectors, edges, row, node, now_ns)
                free = locked == UNLOCKED and entry.sinr >= LOCK_SINR
                if free and _is_strongest(signals, power, edges, row, node):
                    station.locked_on, entry.fate = row, Fate.RECEIVING
                else:
                    entry.fate = Fate.COLLISION if level >= needed else Fate.TOO_WEAK
        sense(station, now_ns)


@inlined
def _together(signals: Structs, row: int, other: int) -> bool:
    return bool(abs(signals[row].start_ns - signals[other].start_ns) < DETECTION_NS)


@inlined
def _is_strongest(signals: Structs, power: Real, edges: Structs, row: int, node: int) -> bool:
    for n in range(len(edges)):
        if power[edges[n].row, node] > power[row, node] and _together(signals, row, edges[n].row):
            return False
    return True


@kernel
def decode(
    stations: Stations,
    signals: Structs,
    heard: Structs,
    power: Real,
    vectors: Complex,
    edges: Structs,
    row: int,
    table: Real,
    from_ns: int,
    to_ns: int,
    wants_sinr: bool,
) -> None:
    """One draw decides the header, or the payload, for each node that is locked on."""
    signal = signals[row]
    is_payload = to_ns == signal.end_ns
    edges = edges[: find_edges(signals, row, from_ns, to_ns, edges)]
    places, count = np.empty(signal.hearers + 1, np.int64), 0
    for n in range(signal.hearers):
        places[count] = n
        count += 1 if heard[row, n].fate == Fate.RECEIVING else 0
    # With one antenna, the SINR at the worst moment is exact. With more, it is a lower bound.
    seeks_lowest = wants_sinr and vectors.shape[2] > 1
    for n in range(count):
        entry = heard[row, places[n]]
        node, station = entry.node, stations[entry.node]
        # Most would get through even if the worst moment lasted, and need not be cut in pieces.
        entry.sinr = power[row, node] / (1 + peak_interference(power, edges, node))
        loss = np.inf if seeks_lowest else loss_at(table, entry.sinr)
        bearable = -math.log(uniform(signal.key, 2 * node + is_payload)) if loss else 1.0
        passes_alone = loss <= bearable or loss_at(table, power[row, node]) <= bearable
        if seeks_lowest:
            loss, entry.sinr = loss_over(
                signals, power, vectors, edges, row, node, from_ns, to_ns, table, np.inf
            )
        elif loss > bearable and passes_alone:
            least_loss = 0.0
            if vectors.shape[2] > 1:
                low, high, lasts_ns = sinr_bounds(signals, power, vectors, edges, row, node, to_ns)
                loss = loss_at(table, low)
                least_loss = loss_at(table, high) * lasts_ns / (to_ns - from_ns)
            if least_loss <= bearable < loss:
                loss, _ = loss_over(
                    signals, power, vectors, edges, row, node, from_ns, to_ns, table, bearable
                )
        if loss > bearable:
            entry.fate = Fate.COLLISION if passes_alone else Fate.TOO_WEAK
            station.hold_until_ns = to_ns + (AFTER_ERROR_NS if is_payload else 0)
        elif is_payload:
            entry.fate = Fate.DECODED
        else:
            continue
        station.locked_on = UNLOCKED
        if not is_payload:
            sense(station, to_ns)


@kernel
def end(stations: Stations, signals: Structs, heard: Structs, power: Real, row: int) -> None:
    """Take a signal off the air."""
    signal = signals[row]
    for n in range(signal.hearers):
        station = stations[heard[row, n].node]
        station.sensed -= _sensed(power[row, heard[row, n].node], station.busy_level)
        sense(station, signal.end_ns)
    stations[signal.sender].sending = False
    sense(stations[signal.sender], signal.end_ns)


@kernel
def free_row(
    signals: Structs, heard: Structs, power: Real, sender_xy: tuple[float, float], now_ns: int
) -> int:
    """One for a new signal, or -1. A row is kept while a frame that it overlapped goes on.

    It takes the one that was used nearest to the sender, whose memory is likeliest to be at hand.
    """
    earliest_ns, best, least = now_ns, -1, np.inf
    for row in range(len(signals)):
        if signals[row].sender != FREE and signals[row].end_ns > now_ns:
            earliest_ns = min(earliest_ns, signals[row].start_ns)
    for row in range(len(signals)):
        signal = signals[row]
        apart = (signal.x - sender_xy[0]) ** 2 + (signal.y - sender_xy[1]) ** 2
        if (signal.sender == FREE or signal.end_ns <= earliest_ns) and apart < least:
            best, least = row, apart
    for n in range(signals[best].hearers if best >= 0 else 0):
        power[best, heard[best, n].node] = 0
    return best
