"""Giving out the resources: greedily along the road, and then by moves and exchanges.

A claim is one node's wish for one slot. Its cost is what it and the slot's other claims lose to
each other. Each step lowers the sum of those costs by more than the orders for it are worth.
"""

from typing import Any, NamedTuple

import numpy as np

from emulator.access.neighbours.scheduling.conflicts import Conflicts
from emulator.common.arrays import Ints
from emulator.compiled.jit import inlined, inner, kernel

NONE = -1
CLAIM = np.dtype(
    [
        ("node", "i8"),
        ("rank", "i8"),  # 0 for the node's first
        ("resource", "i8"),
        ("next", "i8"),  # in the same slot
        ("load", "f8"),  # the chance that the node has something to send in it
        ("worth", "f8"),  # it is given up at a higher cost than this, unless it is the first
        ("price", "f8"),  # of moving it; 0 once its node is to get an order anyway
    ]
)
PASSES = 6
_TIE = 1e-9  # the cost of any company, so that a free slot is taken first


class Table(NamedTuple):
    claims: Any
    first: Ints  # (slots,): a claim in each, or NONE
    lanes: int
    conflicts: Conflicts


@inlined
def _pair_cost(table: Table, one: int, resource: int, other: int) -> float:
    """Were claim `one` in this resource, which is in the slot of claim `other`."""
    own, theirs = table.claims[one], table.claims[other]
    if own.node == theirs.node:
        return np.inf
    deafness, ruin = table.conflicts.deafness, table.conflicts.ruin
    cost = deafness[own.node, theirs.node] + deafness[theirs.node, own.node] + _TIE
    if resource == theirs.resource:
        cost += ruin[own.node, theirs.node] + ruin[theirs.node, own.node] + _TIE
    return float(cost * (own.load * theirs.load + _TIE**0.5))


@inner
def _cost(table: Table, claim: int, resource: int, without: int) -> tuple[float, int]:
    """Of a claim in this resource, were `without` gone; and the costliest other claim on it."""
    cost, worst, most, other = 0.0, NONE, 0.0, table.first[resource // table.lanes]
    while other != NONE:
        if other not in (claim, without):
            own = _pair_cost(table, claim, resource, other)
            cost += own
            if own > most and table.claims[other].resource == resource:
                worst, most = other, own
        other = table.claims[other].next
    return cost, worst


@inner
def _move(table: Table, claim: int, resource: int) -> None:
    claims = table.claims
    if claims[claim].resource != NONE:
        slot = claims[claim].resource // table.lanes
        before = table.first[slot]
        if before == claim:
            table.first[slot] = claims[claim].next
        else:
            while claims[before].next != claim:
                before = claims[before].next
            claims[before].next = claims[claim].next
    claims[claim].resource = resource
    if resource != NONE:
        slot = resource // table.lanes
        claims[claim].next, table.first[slot] = table.first[slot], claim


@inner
def _place(table: Table, claim: int, start: int) -> None:
    """Of resources that are equally good it takes the first from `start` on."""
    best, least, resources = NONE, np.inf, len(table.first) * table.lanes
    for step in range(resources):
        cost, _ = _cost(table, claim, (start + step) % resources, NONE)
        if cost < least:
            best, least = (start + step) % resources, cost
    if least >= table.claims[claim].worth:
        taken = _take_from_the_richest(table, claim)
        if taken != NONE or table.claims[claim].rank:
            best = taken
    _move(table, claim, best)


@inner
def _take_from_the_richest(table: Table, claim: int) -> int:
    """A resource that a claim of higher rank gives up for this one, or NONE."""
    claims, richest = table.claims, claim
    for resource in range(len(table.first) * table.lanes):
        _, other = _cost(table, claim, resource, NONE)
        if (
            other != NONE
            and claims[other].rank > claims[richest].rank
            and _cost(table, claim, resource, other)[0] < claims[claim].worth
        ):
            richest = other
    taken = int(claims[richest].resource)
    _move(table, richest, NONE)
    return taken


@inner
def _improve(table: Table, claim: int) -> bool:
    """By the best move, or exchange with the claim that is most in its way. Says if it did."""
    claims, here = table.claims, table.claims[claim].resource
    now, _ = _cost(table, claim, here, NONE)
    best, partner, most = NONE, NONE, claims[claim].price + 1e-3 * now
    for resource in range(len(table.first) * table.lanes if now > most else 0):
        cost, other = _cost(table, claim, resource, NONE)
        if now - cost > most:
            best, partner, most = resource, NONE, now - cost
        if other == NONE or resource // table.lanes == here // table.lanes:
            continue
        gain = now - _cost(table, claim, resource, other)[0] - claims[other].price
        if gain > 0:
            gain += _cost(table, other, resource, NONE)[0] - _cost(table, other, here, claim)[0]
            if gain > most:
                best, partner, most = resource, other, gain
    if best == NONE:
        return False
    _move(table, claim, best)
    claims[claim].price = 0
    if partner != NONE:
        _move(table, partner, here)
        claims[partner].price = 0
    return True


@kernel
def colour(claims: Any, starts: Ints, slots: int, lanes: int, conflicts: Conflicts) -> float:
    """Fill in the claims' resources, and return the sum of the costs.

    Those that have one come with it. starts: for each, the resource that it would like best.
    """
    table = Table(claims, np.full(slots, NONE), lanes, conflicts)
    for claim in range(len(claims)):
        resource, claims[claim].resource = claims[claim].resource, NONE
        _move(table, claim, resource)
    for claim in range(len(claims)):
        if claims[claim].resource == NONE:
            _place(table, claim, starts[claim])
    for _ in range(PASSES):
        has_changed = False
        for claim in range(len(claims)):
            if claims[claim].resource != NONE:
                has_changed |= _improve(table, claim)
        if not has_changed:
            break
    total = 0.0
    for claim in range(len(claims) - 1, -1, -1):
        own = claims[claim]
        may_go = own.rank > 0 and own.resource != NONE
        if may_go and _cost(table, claim, own.resource, NONE)[0] > own.worth:
            _move(table, claim, NONE)
    for claim in range(len(claims)):
        if claims[claim].resource != NONE:
            total += _cost(table, claim, claims[claim].resource, NONE)[0] / 2
    return total
