"""Channel sounding: when each node measures, and how far its report has to go."""

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.access.control.demand import Demand
from emulator.access.control.meter import ControlMeter
from emulator.access.control.pilots import sounding_of
from emulator.access.control.timetable import ControlTimetable, longer_route
from emulator.access.control.tree import Tree
from emulator.channel.reports import Reports
from emulator.channel.truth import Snapshot
from emulator.engine.clock import Phase
from emulator.engine.seam import Simulation


class Sounder:
    """Sends the pilots, and puts out the nodes' `reports`."""

    def __init__(
        self,
        simulation: Simulation,
        timetable: ControlTimetable,
        meter: ControlMeter,
        demand: Demand,
        reports: simpy.Store,
    ) -> None:
        self.clock, self.timetable, self.journal = simulation.clock, timetable, simulation.journal
        self.nodes, self._snapshot = simulation.nodes, simulation.snapshot
        self.meter, self._demand, self.reports = meter, demand, reports

    @property
    def _tree(self) -> Tree:
        """The one that reports climb."""
        return self.meter.tree if self._demand.tree is None else self._demand.tree

    def survey(self, frame: int) -> Snapshot:
        """This moment, with the routes of control traffic brought up to it."""
        now = self._snapshot(frame)
        self.meter.survey(now, self._demand.source)
        return now

    def lead_ns(self, now: Snapshot) -> int:
        """From a sounding to its frame, apart from airtime."""
        deepest = max(self._hops(now).values(), default=0)
        return self.timetable.delay(deepest) + self.timetable.planning_ns

    def sound_all(self, round_: int, now: Snapshot, airtime_ns: int) -> None:
        self._sound(round_, now, self._hops(now), airtime_ns)

    def open_rounds(self) -> ProcessGenerator:
        """At fixed times."""
        timetable = self.timetable
        staggered = timetable.hop_delay_ns and timetable.lead_ns is None
        for round_ in range(timetable.rounds):
            if timetable.sounding_time(round_, 0) < -timetable.period_ns:
                continue
            deepest = longer_route(max(self._tree.hops.values()))
            opening_ns = max(self.clock.now_ns, timetable.sounding_time(round_, deepest))
            yield self.clock.at(opening_ns, Phase.SOUND)
            now = self.survey(timetable.frame_of(round_))
            hops, cost = self._hops(now), self.meter.round(self._demand.to_acknowledge)
            self.meter.count_round(range(now.frame, now.frame + 1), cost)
            if not staggered:
                self._sound(round_, now, hops)
                continue
            hops = {node: min(count, deepest) for node, count in hops.items()}
            for level in sorted(set(hops.values()), reverse=True):
                if timetable.sounding_time(round_, level) >= -timetable.period_ns:
                    turn = [node for node, count in hops.items() if count == level]
                    self.clock.process(self.sound_level(round_, dict.fromkeys(turn, level)))

    def sound_level(self, round_: int, hops: dict[int, int]) -> ProcessGenerator:
        """Nodes that are further away measure earlier, so that all reports arrive together."""
        time_ns = self.timetable.sounding_time(round_, max(hops.values()))
        yield self.clock.at(max(self.clock.now_ns, time_ns), Phase.SOUND)
        self._sound(round_, self._snapshot(self.timetable.frame_of(round_)), hops)

    def _sound(self, round_: int, now: Snapshot, hops: dict[int, int], airtime_ns: int = 0) -> None:
        """hops: the nodes whose turn it is to report, and how far each is from the source."""
        self.journal.event(now.frame, "sounding")
        sounding = sounding_of(round_, now)
        nodes = [node for node in self.nodes.by_arrival if node in hops]
        for node in nodes:
            self.journal.event(now.frame, "report_sent", node)
        self.reports.put(Reports(nodes, sounding, [hops[node] for node in nodes], airtime_ns))

    def _hops(self, now: Snapshot) -> dict[int, int]:
        """A node outside the tree reports through the nearest one in it."""
        known, nodes = self._tree.hops, now.nodes.tolist()
        if known.keys() >= set(nodes):
            return {node: known[node] for node in nodes}
        inside = np.array([node for node in nodes if node in known], dtype=np.int64)

        def through_nearest(node: int) -> int:
            if not len(inside):
                return 1
            return known[inside[np.argmin(now.distance_m(inside, np.array([node])))]] + 1

        return {node: known[node] if node in known else through_nearest(node) for node in nodes}
