"""The kernels that count one beacon at all who could have heard it.

counted: by node, whether the measures count it as a receiver; empty if they count all.
"""

from typing import Any

import numpy as np

from emulator.common.arrays import Bools, Ints, Real
from emulator.compiled.jit import inlined, kernel

RECEIVED = 0  # among the outcomes
_NEVER = -(2**62)

# What one node has of a sender's beacons
_PAIR = np.dtype(
    [
        ("newest_ns", "i8"),  # when the newest of them was created
        ("received_ns", "i8"),  # when it came; _NEVER unless the node was in range then
        ("node", "i4"),
        ("is_in_range", "?"),  # at the sender's last beacon
    ],
    align=True,
)
NO_PAIRS = np.zeros(0, _PAIR)


@inlined
def _counts(counted: Bools, node: int) -> bool:
    return len(counted) == 0 or (node < len(counted) and bool(counted[node]))


@kernel
def count_outcomes(
    counts: Ints,
    edges_m: Real,
    nodes: Ints,
    distance_m: Real,
    outcomes: Ints,
    counted: Bools,
    weight: int,
) -> None:
    """counts: (bins, outcomes). The bins are all equally wide, but for one or two."""
    bins_per_m = (len(counts) - 1) / edges_m[-1]
    for n in range(len(nodes)):
        if distance_m[n] < edges_m[-1] and _counts(counted, nodes[n]):
            place = int(distance_m[n] * bins_per_m)
            while distance_m[n] < edges_m[place]:
                place -= 1
            while distance_m[n] >= edges_m[place + 1]:
                place += 1
            counts[place, outcomes[n]] += weight


@kernel
def follow_pairs(
    before: Any,
    nodes: Ints,
    distance_m: Real,
    outcomes: Ints,
    counted: Bools,
    early_ns: Ints,
    range_m: float,
    times_ns: tuple[int, int, int, int],
    is_measured: bool,
    ages: Real,
) -> tuple[Any, Ints]:
    """A sender's pairs after one more beacon, and the times between receptions that it ends.

    early_ns: how long before its end each node received it; empty if none did.
    times_ns: when its last beacon was created and ended, and when this one was.
    ages: gets the pair-seconds since the last, and the integral of the age over them.
    """
    last_created_ns, last_ended_ns, created_ns, now_ns = times_ns
    after, gaps_ns = np.empty(len(nodes), before.dtype), np.empty(len(nodes), np.int64)
    old = kept = gaps = 0
    seconds, middle_ns = (now_ns - last_ended_ns) / 1e9, (last_ended_ns + now_ns) / 2
    for n in range(len(nodes)):
        while old < len(before) and before[old].node < nodes[n]:
            old += 1
        is_in_range, is_received = distance_m[n] < range_m, outcomes[n] == RECEIVED
        if old < len(before) and before[old].node == nodes[n]:
            after[kept] = before[old]
        elif is_in_range or is_received:  # it has had nothing, so its age counts from its coming
            new = after[kept]
            new.newest_ns, new.received_ns, new.node = last_created_ns, _NEVER, nodes[n]
            new.is_in_range = False
        else:
            continue
        pair, kept = after[kept], kept + 1
        received_ns = now_ns - early_ns[n] if len(early_ns) else now_ns
        if is_in_range and is_measured and _counts(counted, nodes[n]):
            if pair.is_in_range:
                ages[0] += seconds
                ages[1] += seconds * (middle_ns - pair.newest_ns) / 1e9
                if is_received:
                    ages[1] -= (now_ns - received_ns) / 1e9 * (created_ns - pair.newest_ns) / 1e9
            if is_received and pair.received_ns != _NEVER:
                gaps_ns[gaps], gaps = received_ns - pair.received_ns, gaps + 1
        pair.is_in_range = is_in_range
        if is_received:
            pair.newest_ns, pair.received_ns = created_ns, received_ns if is_in_range else _NEVER
    return after[:kept].copy(), gaps_ns[:gaps].copy()


def compile_beacon_pairs() -> None:
    """Call each kernel once, on a beacon that nobody hears."""
    heard = (np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64), np.zeros(0, bool))
    count_outcomes(np.zeros((1, 1), np.int64), np.ones(2), *heard, 1)
    follow_pairs(NO_PAIRS, *heard, heard[0], 1.0, (0, 0, 0, 0), True, np.zeros(2))
