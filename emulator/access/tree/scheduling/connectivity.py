"""The paper's scheduler: as many links as possible whose expected SINR reaches the threshold."""

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.colouring import Colouring
from emulator.access.tree.scheduling.plan import Plan
from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission, best_alone, reaches
from emulator.phy.objective import LOG_SIGMOID, SIGMOID, Stage
from emulator.phy.solvers import Solver, Totals, solve

# Beta starts at 2. Below that a silent link scores nearly as much as one at the threshold (0.38
# against 0.5 at beta = 0.5), and a solver that converges switches off links that it could serve.
RISING_BETA = (Stage(SIGMOID, 2.0), Stage(SIGMOID, 8.0))
# Finds the solutions with hardly any margin, which the sum of sigmoids gives up for a dropped
# link. They cost power, so they are the last resort, and only exact CSI can do without a margin.
TIGHT_FIT = (Stage(LOG_SIGMOID, 16.0), Stage(SIGMOID, 32.0))
# A solver that sees only neighbours gives up on links that the whole slot has room for, and the
# sigmoid is too flat to bring them back. So a large tree's last pass starts from its logarithm.
SETTLING = (Stage(LOG_SIGMOID, 4.0), Stage(SIGMOID, 8.0))
# The sigmoid is flat far from T, so a link starts this many times above it, not at full power.
START_MARGIN = 10.0


class ConnectivityScheduler:
    stages: tuple[Stage, ...] = RISING_BETA
    last_resort: tuple[Stage, ...] = TIGHT_FIT
    settling: tuple[Stage, ...] = SETTLING
    packs = True

    def __init__(self, solver: Solver) -> None:
        self.solver = solver

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        return Colouring(self, tree, beliefs, slots, threshold).plan()

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        if len(planned.power) == 1:
            beam, gain = best_alone(belief)
            return Transmission(beam[0], self.power_alone(gain[0], threshold))
        sent, sinr = solve(self.solver, belief, planned, threshold, self.stages)
        if (served := reaches(sinr, threshold)).all():
            return sent
        tight, sinr = solve(self.solver, belief, planned, threshold, self.last_resort)
        return tight if reaches(sinr, threshold).sum() > served.sum() else sent

    def power_alone(self, gain: Real, threshold: float) -> Real:
        return threshold / np.maximum(gain, threshold)

    def power_to_start(self, gain: Real, threshold: float) -> Real:
        return self.power_alone(gain, START_MARGIN * threshold)

    def loss(self, totals: Totals) -> float:
        return totals.short
