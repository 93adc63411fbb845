"""A scheduler for stale CSI: it maximises the chance that every link succeeds."""

import math
from functools import cached_property

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.plan import Plan
from emulator.access.tree.scheduling.prediction import Predictor
from emulator.access.tree.scheduling.slots import Slot, SlotTable, placing_order
from emulator.access.tree.scheduling.tdma import full_power
from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission
from emulator.phy.field import POWER, UTILITY
from emulator.phy.kernels.rows import neighbourhood, with_newcomer
from emulator.phy.objective import LOG_SUCCESS, Stage, log_success
from emulator.phy.solvers import Solver, Totals, solve

STAGES = (Stage(LOG_SUCCESS, 0.0),)
HOPELESS = math.log(0.02)  # a link less likely than this to pass even alone is left out
NEGLIGIBLE = 5e-4  # a slot that adds less risk than this is taken without trying the rest
WORTH_MOVING = 1e-3  # once all are placed, links with more risk than this look for a better slot
MOST_MOVES = 8
EXPONENTS = (0.5, 1)  # tried on each slot's powers, as shares of the maximum


class RobustScheduler:
    def __init__(self, solver: Solver, predictor: Predictor) -> None:
        self.solver, self.predictor = solver, predictor

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        plan = Search(self.solver, tree, beliefs, slots, threshold).plan()
        # The risk was weighed as if nobody lowered their power. Power control does lower it, so
        # evening the powers out upwards often helps a link with a bad draw and harms no other.
        return self.predictor.foresee(plan, beliefs, EXPONENTS)

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        if len(planned.power) == 1:
            return full_power(belief)
        return solve(self.solver, belief, planned, threshold, STAGES)[0]


class Search(SlotTable):
    """A slot's loss is its risk: minus the logarithm of the chance that all its links pass."""

    seen = 20  # its choice of slot hangs on small risks, so it has to look further

    def __init__(
        self, solver: Solver, tree: Tree, beliefs: Beliefs, slots: int, threshold: float
    ) -> None:
        super().__init__(solver, STAGES, tree, beliefs, slots, threshold)
        antennas = beliefs.antennas
        chance = log_success(self.gain, antennas * self.own.variance, 0.0, antennas, threshold)[0]
        self.at_full_power[..., UTILITY] = chance
        self._hopeful = chance.max(axis=0) > HOPELESS
        repeats = slots // len(chance)
        self._risks_alone = (-chance).tolist() * repeats
        self._at_full_power = list(self.at_full_power) * repeats

    def plan(self) -> Plan:
        for link in placing_order(self.tree, self.gain.max(axis=0), self._hopeful):
            if legal := self.legal(link):
                self.adopt(self._best(link, legal))
            else:
                self.recolour_for(link)
        riskiest = sorted(
            (utility, link)
            for slot in self.filled.values()
            for utility, link in zip(slot.rows[:, UTILITY].tolist(), slot.links, strict=True)
        )
        for _, link in riskiest[:MOST_MOVES]:
            self._move(link)
        self.settle(STAGES)
        # More power for all of a slot's links alike helps each, and power control takes it back.
        for slot in self.filled.values():
            slot.rows[:, POWER] /= slot.rows[:, POWER].max()
        return self.as_plan(too_weak=~self._hopeful)

    def _best(self, link: int, indices: list[int]) -> Slot:
        """A free slot if one will do; else those in use, likeliest first, until one will."""
        options, in_use, least = [], [], math.inf
        for index in indices:
            least = min(least, self._risks_alone[index][link])
            if index in self.filled:
                in_use.append(self.filled[index])
            else:
                options.append(self.alone(index, link))
        harms = [option.loss for option in options]
        if len(in_use) > 1:
            coupling = self.coupling[link].tolist().__getitem__
            in_use.sort(key=lambda slot: sum(map(coupling, slot.links)))
        for slot in in_use:
            if harms and min(harms) < least + NEGLIGIBLE:
                break
            options.append(self.join(slot, link))
            harms.append(options[-1].loss - slot.loss - self._unnoticed(slot, link))
        return options[harms.index(min(harms))]

    def _unnoticed(self, slot: Slot, link: int) -> float:
        """The risk that far links have added to this one's neighbours since they were tuned.

        It comes to light when the link joins them, but is not its doing.
        """
        if not (near := self.beliefs.neighbourhoods) or len(slot.links) < self.seen:
            return 0.0
        seen, noise = neighbourhood(slot.rows, near.coupling[link], near.heard, self.seen - 1)
        part, field = slot.rows[seen], self.beliefs.field(slot.index)
        stored = float(part[:, UTILITY].sum())
        return stored - self.solver(field, part, self.threshold, STAGES, noise, 0).utility

    def _move(self, link: int) -> None:
        here = self.filled[self.slot[link]]
        row = here.links.index(link)
        if -here.rows[row, UTILITY] <= WORTH_MOVING or len(here.links) == 1:
            return
        if elsewhere := [index for index in self.legal(link) if index != here.index]:
            stay = here.links[:row] + here.links[row + 1 :]
            rows = np.concatenate((here.rows[:row], here.rows[row + 1 :]))
            without, there = self.tuned(here.index, stay, rows, link), self._best(link, elsewhere)
            if self.harm(without) + self.harm(there) < 0:
                self.adopt(without)
                self.adopt(there)

    @cached_property
    def coupling(self) -> Real:
        """How loudly each two links would hear each other, at the powers that they need alone."""
        if self.beliefs.neighbourhoods:
            return self.beliefs.neighbourhoods.coupling
        mean, place, variance, _ = self.beliefs.field(0)
        parts = mean.reshape(len(mean), -1).view(float)
        heard = np.einsum("pn,pn->p", parts, parts)[place] / mean[0].size + variance
        one_way: Real = heard / self.gain[0][:, None]
        return one_way + one_way.T

    def loss(self, totals: Totals) -> float:
        return -totals.utility

    def alone(self, index: int, link: int) -> Slot:
        rows = self._at_full_power[index][link : link + 1]
        return Slot(index, [link], rows, self._risks_alone[index][link], 1.0)

    def join(self, slot: Slot, link: int, insist: bool = False) -> Slot:
        rows = with_newcomer(slot.rows, self._at_full_power[slot.index], link)
        return self.tuned(slot.index, [*slot.links, link], rows, link)
