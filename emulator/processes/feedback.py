"""The way from a node to the controller. Any number of reports can be on it at once."""

from collections.abc import Callable

import simpy
from simpy.events import ProcessGenerator

from emulator.channel.reports import Report
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.journal import Journal


class Feedback:
    """Takes reports from `sent`, and puts those that survive in `arrived` one delay later."""

    def __init__(
        self,
        clock: Clock,
        timetable: Timetable,
        journal: Journal,
        sent: simpy.Store,
        is_lost: Callable[[Report], bool],
    ) -> None:
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.sent, self.is_lost = sent, is_lost
        self.arrived = simpy.Store(clock)
        self.due: set[int] = set()  # the nodes of which the controller could have heard by now
        clock.process(self.dispatch())

    def dispatch(self) -> ProcessGenerator:
        while True:
            report = yield self.sent.get()
            self.clock.process(self.carry(report))

    def carry(self, report: Report) -> ProcessGenerator:
        yield self.clock.at(self.clock.now_ns + self.timetable.delay(report.hops), Phase.REPORT)
        self.due.add(report.node)
        frame = report.sounding.frame
        if report.hops and self.is_lost(report):  # the controller is at the source
            self.journal.event(frame, "report_lost", report.node)
            return
        late = self.clock.now_ns > self.timetable.planning_start(frame)
        self.journal.event(frame, "report_late" if late else "report_arrived", report.node)
        self.arrived.put(report)
