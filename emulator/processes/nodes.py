"""Mobile nodes: each enters, answers pilots with reports for as long as it stays, and leaves."""

from collections.abc import Mapping

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.channel.reports import Reports, Sounding
from emulator.common.arrays import Ints
from emulator.mobility.tracks import Tracks
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.journal import Journal


class Nodes:
    """Takes pilots, and puts out `reports` and `departures`."""

    def __init__(
        self, clock: Clock, timetable: Timetable, journal: Journal, tracks: Tracks
    ) -> None:
        self.clock, self.timetable, self.journal, self.tracks = clock, timetable, journal, tracks
        self.reports = simpy.Store(clock)
        self.departures = simpy.Store(clock)
        self._present: dict[int, None] = {}  # in the order in which they came
        for node in range(len(tracks)):
            clock.process(self.live(node))

    def present(self) -> Ints:
        return np.array(sorted(self._present), dtype=np.int64)

    def send_pilots(self, sounding: Sounding, hops: Mapping[int, int]) -> None:
        """hops: the nodes whose turn it is to report, and how far each is from the source."""
        nodes = [node for node in self._present if node in hops]
        for node in nodes:
            self.journal.event(sounding.frame, "report_sent", node)
        self.reports.put(Reports(nodes, sounding, [hops[node] for node in nodes]))

    def live(self, node: int) -> ProcessGenerator:
        enter_ns = int(self.tracks.enter_ns[node])
        # Whoever is there for frame 0 is also there for the sounding before it.
        yield self.clock.at(enter_ns if enter_ns > 0 else self.clock.now_ns, Phase.MOVE)
        self._present[node] = None
        self.journal.event(self.timetable.next_frame(self.clock.now_ns), "node_enter", node)

        # Whoever is there when a frame starts sees that frame out.
        last_ns = int(self.tracks.last_ns[node])
        frame_end_ns = self.timetable.frame_end(last_ns // self.timetable.period_ns)
        yield self.clock.at(max(last_ns + 1, frame_end_ns), Phase.MOVE)
        del self._present[node]
        self.journal.event(self.timetable.next_frame(self.clock.now_ns), "node_leave", node)
        self.departures.put(node)
