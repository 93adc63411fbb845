"""The paper's scheduler: as many links as possible whose expected SINR reaches the threshold."""

import numpy as np

from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission, best_alone, reaches
from emulator.phy.objective import LOG_SIGMOID, SIGMOID, Stage
from emulator.phy.solvers import Solver
from emulator.scheduling.colouring import Colouring
from emulator.scheduling.plan import Beliefs, Plan
from emulator.scheduling.tree import Tree

# Beta starts at 2. Below that a silent link scores nearly as much as one at the threshold (0.38
# against 0.5 at beta = 0.5), and a solver that converges switches off links that it could serve.
RISING_BETA = (Stage(SIGMOID, 2.0), Stage(SIGMOID, 8.0))
# Finds the solutions with hardly any margin, which the sum of sigmoids gives up for a dropped
# link. They cost power, so they are the last resort, and only exact CSI can do without a margin.
TIGHT_FIT = (Stage(LOG_SIGMOID, 16.0), Stage(SIGMOID, 32.0))
# The sigmoid is flat far from T, so a link starts this many times above it, not at full power.
START_MARGIN = 10.0


class ConnectivityScheduler:
    packs = True

    def __init__(self, solver: Solver) -> None:
        self.solver = solver

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        return Colouring(self, tree, beliefs, slots, threshold).plan()

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        if len(planned.power) > 1:
            return self.tune(belief, planned, threshold, insist=True)[0]
        beam, gain = best_alone(belief)
        return Transmission(beam[0], np.array([self.power_alone(gain.item(), threshold)]))

    def power_alone(self, gain: float, threshold: float) -> float:
        return min(1.0, threshold / gain)

    def power_to_start(self, gain: float, threshold: float) -> float:
        return min(1.0, START_MARGIN * threshold / gain)

    def tune(
        self, belief: Belief, start: Transmission, threshold: float, insist: bool
    ) -> tuple[Transmission, Real]:
        found = self.solver(belief, start, threshold, RISING_BETA)[:2]
        if not insist or belief.variance.any() or self.loss(found[1], threshold) == 0:
            return found
        tight = self.solver(belief, start, threshold, TIGHT_FIT)[:2]
        return min(found, tight, key=lambda result: self.loss(result[1], threshold))

    def loss(self, sinr: Real, threshold: float) -> float:
        return len(sinr) - int(np.count_nonzero(reaches(sinr, threshold)))
