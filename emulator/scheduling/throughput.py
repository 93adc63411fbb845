"""The paper's baseline: the same colouring, aimed at the sum of log2(1 + SINR)."""

from dataclasses import replace

import numpy as np

from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission
from emulator.phy.objective import SUM_RATE, Stage
from emulator.phy.solvers import Solver
from emulator.scheduling.colouring import Colouring
from emulator.scheduling.plan import Beliefs, Plan
from emulator.scheduling.tdma import full_power
from emulator.scheduling.tree import Tree

STAGES = (Stage(SUM_RATE, 0.0),)


class ThroughputScheduler:
    packs = False

    def __init__(self, solver: Solver) -> None:
        self.solver = solver

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        plan = Colouring(self, tree, beliefs, slots, threshold).plan()
        return replace(plan, power_control=False)

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        if len(planned.power) == 1:
            return full_power(belief)
        return self.tune(belief, planned, threshold, insist=False)[0]

    def power_alone(self, gain: float, threshold: float) -> float:
        return 1.0

    def power_to_start(self, gain: float, threshold: float) -> float:
        return 1.0

    def tune(
        self, belief: Belief, start: Transmission, threshold: float, insist: bool
    ) -> tuple[Transmission, Real]:
        return self.solver(belief, start, threshold, STAGES)[:2]

    def loss(self, sinr: Real, threshold: float) -> float:
        return -float(np.log2(1 + sinr).sum())
