"""A scheduler for stale CSI: it maximises the chance that every link succeeds."""

import math
from functools import cached_property

import numpy as np

from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission
from emulator.phy.objective import LOG_SUCCESS, Stage, log_success
from emulator.phy.solvers import Solver
from emulator.scheduling.plan import Beliefs, Plan
from emulator.scheduling.prediction import Predictor
from emulator.scheduling.slots import Slot, SlotTable, placing_order
from emulator.scheduling.tdma import full_power
from emulator.scheduling.tree import Tree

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
        plan = Search(self, tree, beliefs, slots, threshold).plan()
        # The risk was weighed as if nobody lowered their power. Power control does lower it, so
        # evening the powers out upwards often helps a link with a bad draw and harms no other.
        return self.predictor.foresee(plan, beliefs, EXPONENTS)

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        if len(planned.power) == 1:
            return full_power(belief)
        return self.tune(belief, planned, threshold)[0]

    def tune(
        self, belief: Belief, start: Transmission, threshold: float
    ) -> tuple[Transmission, Real, Real]:
        """Beams and powers for links that share a slot, their SINRs, and each one's risk."""
        sent, sinr, utility = self.solver(belief, start, threshold, STAGES)
        return sent, sinr, -utility


class Search(SlotTable):
    """A slot's loss is its risk: minus the logarithm of the chance that all its links pass."""

    def __init__(
        self, scheduler: RobustScheduler, tree: Tree, beliefs: Beliefs, slots: int, threshold: float
    ) -> None:
        super().__init__(tree, beliefs, slots, threshold)
        self.scheduler = scheduler
        antennas = self.beam.shape[1]
        unknown = np.broadcast_to(antennas * self.own.variance, self.gain.shape)
        self.risk_alone = -log_success(self.gain, unknown, 0.0, antennas, threshold)[0]
        self.risk = np.zeros(len(tree))

    def plan(self) -> Plan:
        hopeful = self.risk_alone.min(axis=0) < -HOPELESS
        for link in placing_order(self.tree, self.gain.max(axis=0), hopeful):
            if legal := self.legal(link):
                self.adopt(self._best(link, legal))
            else:
                self.recolour_for(link)
        for link in np.argsort(-self.risk)[:MOST_MOVES].tolist():
            if self.risk[link] > WORTH_MOVING:
                self._move(link)
        # More power for all of a slot's links alike helps each, and power control takes it back.
        for slot in self.filled.values():
            self.power[slot.links] /= slot.sent.power.max()
        return self.as_plan(too_weak=~hopeful)

    def _best(self, link: int, indices: list[int]) -> Slot:
        """A free slot if one will do; else those in use, likeliest first, until one will."""
        options = [self.alone(index, link) for index in indices if index not in self.filled]
        in_use = [self.filled[index] for index in indices if index in self.filled]
        if len(in_use) > 1:
            in_use.sort(key=lambda slot: self.coupling[link, slot.links].sum())
        enough = self.risk_alone[indices, link].min() + NEGLIGIBLE
        for slot in in_use:
            if options and min(map(self.harm, options)) < enough:
                break
            options.append(self.join(slot, link))
        return min(options, key=self.harm)

    def _move(self, link: int) -> None:
        here = self.filled[int(self.slot[link])]
        elsewhere = [index for index in self.legal(link) if index != here.index]
        if not elsewhere or len(here.links) == 1:
            return
        stay = [k for k, member in enumerate(here.links) if member != link]
        start = Transmission(here.sent.beam[stay], here.sent.power[stay])
        without = self._tuned(here.index, [here.links[k] for k in stay], start)
        there = self._best(link, elsewhere)
        if self.harm(without) + self.harm(there) < 0:
            self.adopt(without)
            self.adopt(there)

    @cached_property
    def coupling(self) -> Real:
        """How loudly each two links would hear each other, at the powers that they need alone."""
        belief = self.beliefs.among(0, range(len(self.tree)))
        heard = (np.abs(belief.mean) ** 2).mean(axis=(2, 3)) + belief.variance
        one_way: Real = heard / self.gain[0][:, None]
        return one_way + one_way.T

    def alone(self, index: int, link: int) -> Slot:
        sent = Transmission(self.best_beam[index, [link]], np.ones(1))
        risk = self.risk_alone[index, [link]]
        return Slot(index, [link], sent, self.gain[index, [link]], float(risk[0]), risk)

    def join(self, slot: Slot, link: int, insist: bool = False) -> Slot:
        # Start the newcomer with the margin that the others have over what they need alone.
        level = (slot.sent.power * self.gain[slot.index, slot.links]).min()
        power = min(1.0, level / self.gain[slot.index, link])
        return self._tuned(slot.index, [*slot.links, link], self.extended(slot, link, power))

    def _tuned(self, index: int, links: list[int], start: Transmission) -> Slot:
        belief = self.beliefs.among(index, links)
        sent, sinr, risk = self.scheduler.tune(belief, start, self.threshold)
        return Slot(index, links, sent, sinr, sum(risk.tolist()), risk)

    def adopt(self, slot: Slot) -> None:
        super().adopt(slot)
        self.risk[slot.links] = slot.shares
