"""The planners that a scenario can choose. Each turns reports into a grant for every node."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from emulator.access.neighbours.beliefs import Beliefs, Reports, along_the_road
from emulator.access.neighbours.cycle import Cycle
from emulator.access.neighbours.grants import Grant, first_antenna
from emulator.access.neighbours.scheduling.planner import SinrPlanner


class Planner(Protocol):
    def grants(self, reports: Reports, time_ns: int) -> dict[int, Grant]:
        """time_ns: the middle of the time until the next orders. A node left out keeps its own."""


@dataclass(frozen=True)
class BySinr:
    cycle: Cycle
    beliefs: Beliefs
    has_beams: bool
    has_power_control: bool

    def grants(self, reports: Reports, time_ns: int) -> dict[int, Grant]:
        nodes, outlook = self.beliefs.outlook(reports, self.cycle, time_ns)
        demands = [reports.demands[node] for node in nodes.tolist()]
        cycle, antennas = self.cycle, reports.form.propagation.antennas
        planner = SinrPlanner(
            cycle.slots, cycle.lanes, antennas, self.has_beams, self.has_power_control
        )
        return dict(zip(nodes.tolist(), planner.plan(outlook, demands), strict=True))


@dataclass(frozen=True)
class ByPosition:
    """Deals the slots out in turn along the road, anew each time. One antenna, and full power."""

    cycle: Cycle

    def grants(self, reports: Reports, time_ns: int) -> dict[int, Grant]:
        forecast, cycle = reports.forecast(time_ns), self.cycle
        beam, grants, dealt = first_antenna(reports.form.propagation.antennas), {}, 0
        for node in forecast.nodes[along_the_road(forecast.poses.xy)].tolist():
            turns = range(dealt, dealt := dealt + reports.demands[node].slots)
            places = (divmod(turn % cycle.resources, cycle.slots) for turn in turns)
            grants[node] = Grant(
                tuple(sorted(slot * cycle.lanes + lane for lane, slot in places)), beam
            )
        return grants


@dataclass(frozen=True)
class AtRandom:
    """A node keeps what it was given, until it wants another number of slots."""

    cycle: Cycle
    random: np.random.Generator

    def grants(self, reports: Reports, time_ns: int) -> dict[int, Grant]:
        cycle, grants = self.cycle, {}
        for node, demand in reports.demands.items():
            if not demand.is_ordered or len(demand.grant.resources) != demand.slots:
                slots = np.sort(self.random.choice(cycle.slots, demand.slots, replace=False))
                resources = slots * cycle.lanes + self.random.integers(cycle.lanes, size=len(slots))
                grants[node] = demand.grant._replace(resources=tuple(resources.tolist()))
        return grants
