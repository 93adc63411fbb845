"""Greedy colouring in priority order: steps 1 to 5 of the paper's scheduling algorithm."""

from typing import Protocol

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.plan import Plan
from emulator.access.tree.scheduling.slots import Slot, SlotTable, placing_order
from emulator.common.arrays import Real
from emulator.phy.belief import reaches
from emulator.phy.field import POWER, SINR, UTILITY
from emulator.phy.objective import Stage
from emulator.phy.solvers import Solver, Totals


class Goal(Protocol):
    """What the colouring aims at. Schedulers that share the colouring differ only in this."""

    solver: Solver
    stages: tuple[Stage, ...]
    last_resort: tuple[Stage, ...]  # also tried, on exact beliefs, if no slot can take a link
    settling: tuple[Stage, ...]  # for the last pass over a large tree
    packs: bool  # whether a link shares a slot whenever that adds no loss, even with one free

    def power_alone(self, gain: Real, threshold: float) -> Real:
        """For links with a slot to themselves, whose SNR at full power is `gain`."""

    def power_to_start(self, gain: Real, threshold: float) -> Real:
        """Where the solver starts a link that joins others."""

    def loss(self, totals: Totals) -> float:
        """How bad a slot is. The utility of a link alone is its rate."""


class Colouring(SlotTable):
    """The making of one frame's plan."""

    def __init__(
        self, goal: Goal, tree: Tree, beliefs: Beliefs, slots: int, threshold: float
    ) -> None:
        super().__init__(goal.solver, goal.stages, tree, beliefs, slots, threshold)
        self.goal = goal
        self._alone, self._joining = self.at_full_power.copy(), self.at_full_power.copy()
        self._joining[..., POWER] = goal.power_to_start(self.gain, threshold)
        self._alone[..., POWER] = goal.power_alone(self.gain, threshold)
        self._alone[..., SINR] *= self._alone[..., POWER]
        self._alone[..., UTILITY] = np.log2(1 + self._alone[..., SINR])

    def plan(self) -> Plan:
        gain = self.gain.max(axis=0)
        active = reaches(gain, self.threshold)
        for link in placing_order(self.tree, gain, active):
            self._place(link)
        self.settle(self.goal.settling)
        return self.as_plan(too_weak=~active)

    def _place(self, link: int) -> None:
        """Steps 2 to 4: share a slot if that harms nobody, else open one, else harm least."""
        legal, filled = self.legal(link), self.filled
        if not legal:
            self.recolour_for(link)
            return
        in_use = [filled[index] for index in legal if index in filled]
        options = sorted([self.join(slot, link, False) for slot in in_use], key=self._cost)
        if self.goal.packs and options and self.harm(options[0]) <= 0:
            self.adopt(options[0])
            return
        # The first free slot wins, unless the channel differs by slot and fails in that one.
        options[:0] = [self.alone(index, link) for index in legal if index not in filled]
        best = min(options, key=self.harm)
        if self.goal.last_resort and self.harm(best) > 0:
            exact = [slot for slot in in_use if self.beliefs.is_exact(slot.index)]
            tight = [self._fitted(slot, link) for slot in exact]
            best = min([best, *options[len(options) - len(in_use) :], *tight], key=self._cost)
        self.adopt(best)

    def _cost(self, option: Slot) -> tuple[float, float]:
        """The paper's delta N, then its delta P."""
        now = self.filled.get(option.index)
        return (option.loss - now.loss, option.power - now.power) if now else option[3:]

    def loss(self, totals: Totals) -> float:
        return self.goal.loss(totals)

    def alone(self, index: int, link: int) -> Slot:
        rows = self._alone[index % len(self._alone), link : link + 1]
        _, power, sinr, rate = rows[0, :4].tolist()
        totals = Totals(not reaches(sinr, self.threshold), rate, power)
        return Slot(index, [link], rows, self.loss(totals), power)

    def join(self, slot: Slot, link: int, insist: bool) -> Slot:
        found = self._joined(slot, link, self.stages)
        if (
            insist
            and found.loss > 0
            and self.goal.last_resort
            and self.beliefs.is_exact(slot.index)
        ):
            tight = self._fitted(slot, link)
            return tight if tight.loss < found.loss else found
        return found

    def _joined(self, slot: Slot, link: int, stages: tuple[Stage, ...]) -> Slot:
        return self.tuned(slot.index, [*slot.links, link], self._start(slot, link), link, stages)

    def _fitted(self, slot: Slot, link: int) -> Slot:
        """The last resort. It lives on nulls all round, so a few neighbours will not do."""
        if not self.beliefs.neighbourhoods:
            return self._joined(slot, link, self.goal.last_resort)
        rows = self._start(slot, link)
        self.tune_window(slot.index, rows, link, self.goal.last_resort)
        totals = Totals.of(rows, self.threshold)
        return Slot(slot.index, [*slot.links, link], rows, self.loss(totals), totals.power)

    def _start(self, slot: Slot, link: int) -> Real:
        """The solver starts the others where they were."""
        newcomer = self._joining[slot.index % len(self._joining), link : link + 1]
        return np.concatenate((slot.rows, newcomer))
