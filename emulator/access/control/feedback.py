"""The way from a node to the controller. Any number of reports can be on it at once."""

from collections.abc import Callable, Iterable

import simpy
from simpy.events import ProcessGenerator

from emulator.access.control.timetable import ControlTimetable
from emulator.channel.reports import Reports
from emulator.engine.clock import Clock, Phase
from emulator.engine.journal import Journal


class Feedback:
    """Takes reports from `sent`, and puts those that survive in `arrived` one delay later."""

    def __init__(
        self,
        clock: Clock,
        timetable: ControlTimetable,
        journal: Journal,
        is_lost: Callable[[int, int], bool] | None,
        first_nodes: Iterable[int],
    ) -> None:
        """is_lost: of a round and a node. first_nodes: those that are there from the start."""
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.sent, self.arrived, self.is_lost = simpy.Store(clock), simpy.Store(clock), is_lost
        self._due = set(first_nodes)  # those of which the controller could have heard by now
        clock.process(self.dispatch())

    def is_newcomer(self, node: int) -> bool:
        """Whether its first report is still to come."""
        return node not in self._due

    def dispatch(self) -> ProcessGenerator:
        """Reports that take equally long travel together."""
        while True:
            reports: Reports = yield self.sent.get()
            if not self.timetable.hop_delay_ns:
                self.clock.process(
                    self.carry(reports, self.timetable.delay(0) + reports.airtime_ns)
                )
                continue
            for hops in dict.fromkeys(reports.hops):
                nodes = [
                    n for n, own in zip(reports.nodes, reports.hops, strict=True) if own == hops
                ]
                alike = Reports(nodes, reports.sounding, [hops] * len(nodes))
                self.clock.process(
                    self.carry(alike, self.timetable.delay(hops) + reports.airtime_ns)
                )

    def carry(self, reports: Reports, delay_ns: int) -> ProcessGenerator:
        yield self.clock.at(self.clock.now_ns + delay_ns, Phase.REPORT)
        self._due.update(reports.nodes)
        sounding, arrived = reports.sounding, Reports([], reports.sounding, [])
        late = self.clock.now_ns > self.timetable.planning_start(sounding.frame)
        for node, hops in zip(reports.nodes, reports.hops, strict=True):
            # The controller is at the source, so that one's report cannot be lost.
            if hops and self.is_lost and self.is_lost(sounding.round, node):
                self.journal.event(sounding.frame, "report_lost", node)
                continue
            self.journal.event(sounding.frame, "report_late" if late else "report_arrived", node)
            arrived.nodes.append(node)
            arrived.hops.append(hops)
        self.arrived.put(arrived)
