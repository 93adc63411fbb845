"""What it costs for two nodes to share a slot, in expected misses per cycle.

Matrices are (N, N). Only the entries of nodes that hear each other are ever touched, so on a long
road most of their memory is never used.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emulator.access.neighbours.scheduling.hearing import Hearing
from emulator.access.neighbours.scheduling.miss_table import LEVELS
from emulator.common.arrays import Ints, Real
from emulator.compiled.jit import inlined, kernel

Costs = NDArray[np.float32]


class Conflicts(NamedTuple):
    """[i, k] is what node i's listeners lose to node k."""

    ruin: Costs  # on the same lane
    deafness: Costs  # on any lane: k cannot hear while it sends itself, and its signal may leak
    reached: Real  # (N,): how many listeners each has that get a frame with the air to itself
    due: Real  # (N,)


@kernel
def add_conflicts(
    conflicts: Conflicts,
    hearing: Hearing,
    tables: Real,
    table_of: Ints,
    weight: float,
    leak_db: int,
) -> None:
    """leak_db: how much weaker a sender is in another lane; 0 if it is not heard there."""
    for sender in range(len(table_of)):
        ruin, deafness = conflicts.ruin[sender], conflicts.deafness[sender]
        for listener in hearing.listeners[hearing.starts[sender] : hearing.starts[sender + 1]]:
            codes = hearing.codes[listener]
            misses = tables[table_of[listener], codes[sender]]
            alone = misses[0]
            conflicts.due[sender] += weight
            conflicts.reached[sender] += weight * (1 - alone)
            deafness[listener] += weight * (1 - alone)
            first, end = (
                np.uint64(hearing.heard[listener, 0]),
                np.uint64(hearing.heard[listener, 1]),
            )
            for other in range(first, end):
                ruin[other] += weight * (misses[codes[other]] - alone)
            for other in range(first, end if leak_db else first):
                leaked = weight * (misses[_lowered(codes[other], leak_db)] - alone)
                ruin[other] -= leaked
                deafness[other] += leaked


@inlined
def _lowered(code: int, by_db: int) -> int:
    return code - by_db if code % LEVELS > by_db else 0


@kernel
def power_costs(
    hearing: Hearing,
    tables: Real,
    table_of: Ints,
    backoff_db: Ints,
    node: int,
    others: Ints,
    loads: Real,
    options_db: Ints,
) -> Real:
    """The expected misses in one resource, for each of these backoffs of a node's power.

    others: who shares it. loads: by node, the share of its slots in which each sends.
    """
    costs = np.zeros(len(options_db))
    for option, own_db in enumerate(options_db):
        for listener in hearing.listeners[hearing.starts[node] : hearing.starts[node + 1]]:
            codes = hearing.codes[listener]
            misses = tables[table_of[listener], _lowered(codes[node], own_db)]
            missed = misses[0]
            for other in others:
                missed += loads[other] * (
                    misses[_lowered(codes[other], backoff_db[other])] - misses[0]
                )
            costs[option] += min(missed, 1.0)
        for other in others:
            for listener in hearing.listeners[hearing.starts[other] : hearing.starts[other + 1]]:
                codes = hearing.codes[listener]
                misses = tables[table_of[listener], _lowered(codes[other], backoff_db[other])]
                costs[option] += loads[other] * (misses[_lowered(codes[node], own_db)] - misses[0])
    return costs
