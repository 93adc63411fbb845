"""The way from a node to the controller. Any number of reports can be on it at once."""

import simpy
from simpy.events import ProcessGenerator

from emulator.channel.reports import Report
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.journal import Journal


class Feedback:
    """Takes reports from `sent`, and puts them in `arrived` one delay later."""

    def __init__(
        self, clock: Clock, timetable: Timetable, journal: Journal, sent: simpy.Store
    ) -> None:
        self.clock, self.timetable, self.journal, self.sent = clock, timetable, journal, sent
        self.arrived = simpy.Store(clock)
        clock.process(self.dispatch())

    def dispatch(self) -> ProcessGenerator:
        while True:
            report = yield self.sent.get()
            self.clock.process(self.carry(report))

    def carry(self, report: Report) -> ProcessGenerator:
        yield self.clock.at(self.clock.now_ns + self.timetable.delay_ns, Phase.REPORT)
        frame = report.sounding.frame
        late = self.clock.now_ns > self.timetable.frame_start(frame)
        self.journal.event(frame, "report_late" if late else "report_arrived", report.node)
        self.arrived.put(report)
