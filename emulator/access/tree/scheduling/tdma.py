"""The baseline with no interference: one link per slot."""

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.plan import NO_SLOT, Plan
from emulator.phy.belief import Belief, Transmission, best_alone, reaches


class TdmaScheduler:
    """Link k takes slot k, so a packet can cross the whole tree in one frame.

    With nobody to disturb, a link starts at full power and leaves the rest to power control.
    """

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        beam, gain = best_alone(beliefs.own(slots), beliefs.antennas)
        link = np.arange(len(tree))
        own_slot = (link % len(gain), link)  # there is one row if all slots are alike
        active = reaches(gain[own_slot], threshold)
        slot, power = np.where(active, link, NO_SLOT), active.astype(float)
        return Plan(slots, threshold, slot, beam[own_slot], power, gain[own_slot], ~active)

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        return full_power(belief)


def full_power(alone: Belief) -> Transmission:
    """The best beam for a slot's only link."""
    return Transmission(best_alone(alone)[0][0], np.ones(1))
