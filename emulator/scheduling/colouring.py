"""Greedy colouring in priority order: steps 1 to 5 of the paper's scheduling algorithm."""

from typing import Protocol

import numpy as np

from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission, reaches
from emulator.scheduling.plan import Beliefs, Plan
from emulator.scheduling.slots import Slot, SlotTable, placing_order
from emulator.scheduling.tree import Tree


class Goal(Protocol):
    """What the colouring aims at. Schedulers that share the colouring differ only in this."""

    @property
    def packs(self) -> bool:
        """Whether a link shares a slot whenever that adds no loss, even with another slot free."""

    def power_alone(self, gain: float, threshold: float) -> float:
        """For a link with a slot to itself, whose SNR at full power is `gain`."""

    def power_to_start(self, gain: float, threshold: float) -> float:
        """Where the solver starts a link that joins others."""

    def tune(
        self, belief: Belief, start: Transmission, threshold: float, insist: bool
    ) -> tuple[Transmission, Real]:
        """Beams and powers for links that share a slot, and their expected SINRs.

        `insist` is set when there is no other slot to turn to.
        """

    def loss(self, sinr: Real, threshold: float) -> float:
        """How bad a slot with these SINRs is."""


class Colouring(SlotTable):
    """The making of one frame's plan."""

    def __init__(
        self, goal: Goal, tree: Tree, beliefs: Beliefs, slots: int, threshold: float
    ) -> None:
        super().__init__(tree, beliefs, slots, threshold)
        self.goal = goal

    def plan(self) -> Plan:
        gain = self.gain.max(axis=0)
        active = reaches(gain, self.threshold)
        for link in placing_order(self.tree, gain, active):
            self._place(link)
        return self.as_plan(too_weak=~active)

    def _place(self, link: int) -> None:
        """Steps 2 to 4: share a slot if that harms nobody, else open one, else harm least."""
        legal = self.legal(link)
        if not legal:
            self.recolour_for(link)
            return
        in_use = [self.filled[index] for index in legal if index in self.filled]
        options = sorted((self.join(slot, link, False) for slot in in_use), key=self._cost)
        if not (self.goal.packs and options and self.harm(options[0]) <= 0):
            # The first free slot wins, unless the channel differs by slot and fails in that one.
            options[:0] = [self.alone(index, link) for index in legal if index not in self.filled]
        best = min(options, key=self.harm)
        if self.goal.packs and self.harm(best) > 0 and in_use:
            best = min(best, *(self.join(slot, link, True) for slot in in_use), key=self._cost)
        self.adopt(best)

    def _cost(self, option: Slot) -> tuple[float, float]:
        """The paper's delta N, then its delta P."""
        now = self.filled.get(option.index)
        before = sum(now.sent.power.tolist()) if now else 0.0
        return self.harm(option), sum(option.sent.power.tolist()) - before

    def alone(self, index: int, link: int) -> Slot:
        gain = self.gain[index, link]
        power = np.array([self.goal.power_alone(gain, self.threshold)])
        sent, sinr = Transmission(self.best_beam[index, [link]], power), power * gain
        return Slot(index, [link], sent, sinr, self.goal.loss(sinr, self.threshold))

    def join(self, slot: Slot, link: int, insist: bool) -> Slot:
        power = self.goal.power_to_start(self.gain[slot.index, link], self.threshold)
        links, start = [*slot.links, link], self.extended(slot, link, power)
        belief = self.beliefs.among(slot.index, links)
        sent, sinr = self.goal.tune(belief, start, self.threshold, insist)
        return Slot(slot.index, links, sent, sinr, self.goal.loss(sinr, self.threshold))
