"""The paper's baseline: the same colouring, aimed at the sum of log2(1 + SINR)."""

from dataclasses import replace

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.colouring import Colouring
from emulator.access.tree.scheduling.plan import Plan
from emulator.access.tree.scheduling.tdma import full_power
from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission
from emulator.phy.objective import SUM_RATE, Stage
from emulator.phy.solvers import Solver, Totals, solve


class ThroughputScheduler:
    stages: tuple[Stage, ...] = (Stage(SUM_RATE, 0.0),)
    last_resort: tuple[Stage, ...] = ()
    settling = stages
    packs = False

    def __init__(self, solver: Solver) -> None:
        self.solver = solver

    def plan(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> Plan:
        plan = Colouring(self, tree, beliefs, slots, threshold).plan()
        return replace(plan, power_control=False)

    def retune(self, belief: Belief, planned: Transmission, threshold: float) -> Transmission:
        if len(planned.power) == 1:
            return full_power(belief)
        return solve(self.solver, belief, planned, threshold, self.stages)[0]

    def power_alone(self, gain: Real, threshold: float) -> Real:
        return np.ones_like(gain)

    power_to_start = power_alone

    def loss(self, totals: Totals) -> float:
        return -totals.utility
