"""What a scheduler is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.phy.belief import Belief, Transmission
from emulator.scheduling.tree import Tree

NO_SLOT = -1

# (slot, transmitting nodes, receiving nodes) -> the belief for each of those pairs
BeliefSource = Callable[[int, Ints, Ints], Belief]


class Beliefs:
    """All that a scheduler knows of one frame's channels, worked out when first asked for."""

    def __init__(self, tree: Tree, source: BeliefSource, same_in_all_slots: bool) -> None:
        self._tree = tree
        self._source = source
        self._same = same_in_all_slots
        self._all_pairs: dict[int, Belief] = {}

    def own(self, slots: int) -> Belief:
        """Each link's own channel in each slot: (Ns, L, M, M), or (1, L, M, M) if all alike."""
        tree = self._tree
        each = [self._source(slot, tree.tx, tree.rx) for slot in range(1 if self._same else slots)]
        return Belief(np.array([b.mean for b in each]), np.array([b.variance for b in each]))

    def among(self, slot: int, links: Sequence[int]) -> Belief:
        """The channels among K links if they shared that slot: (K, K, M, M)."""
        slot = 0 if self._same else slot
        tree = self._tree
        if slot not in self._all_pairs:
            count = len(tree)
            self._all_pairs[slot] = self._source(
                slot, tree.tx.repeat(count), np.tile(tree.rx, count)
            )
        mean, variance = self._all_pairs[slot]
        index = np.array(links)
        pairs = index[:, None] * len(tree) + index
        return Belief(mean.take(pairs, axis=0), variance.take(pairs))


@dataclass(frozen=True)
class Plan:
    """One frame's orders for a tree of L links."""

    slots: int
    threshold: float
    slot: Ints  # (L,) from 0, or NO_SLOT
    beam: Complex  # (L, M), unit norm
    power: Real  # (L,), as a share of the maximum
    sinr: Real  # (L,), expected; for a link with no slot, alone at full power
    too_weak: Bools  # (L,): left out because it could not reach the threshold even alone
    power_control: bool = True
    predicted_connectivity: float | None = None
    predicted_outage: Real | None = None  # (L,)

    @staticmethod
    def empty(slots: int, threshold: float, antennas: int) -> "Plan":
        slot, beam = np.empty(0, np.int64), np.empty((0, antennas), complex)
        return Plan(slots, threshold, slot, beam, np.empty(0), np.empty(0), np.empty(0, bool))


class Scheduler(Protocol):
    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        """Give each link a slot, a beam and a power."""

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        """Under LPCSI: new beams and powers for one slot's links, from better knowledge."""
