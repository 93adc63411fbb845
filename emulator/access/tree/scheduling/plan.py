"""What a scheduler is, and what it gives back."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.phy.belief import Belief, Transmission

NO_SLOT = -1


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
