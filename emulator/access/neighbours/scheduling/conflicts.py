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

    ruin: Costs  # on the same subchannel
    deafness: Costs  # on any subchannel: k is a listener itself, and cannot hear while it sends
    reached: Real  # (N,): how many listeners each has that get a frame with the air to itself
    due: Real  # (N,)


@kernel
def add_conflicts(
    conflicts: Conflicts, hearing: Hearing, tables: Real, table_of: Ints, weight: float
) -> None:
    for sender in range(len(table_of)):
        ruin = conflicts.ruin[sender]
        for listener in hearing.listeners[hearing.starts[sender] : hearing.starts[sender + 1]]:
            codes = hearing.codes[listener]
            misses = tables[table_of[listener], codes[sender]]
            alone = misses[0]
            conflicts.due[sender] += weight
            conflicts.reached[sender] += weight * (1 - alone)
            conflicts.deafness[sender, listener] += weight * (1 - alone)
            for other in range(
                np.uint64(hearing.heard[listener, 0]), np.uint64(hearing.heard[listener, 1])
            ):
                ruin[other] += weight * (misses[codes[other]] - alone)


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
