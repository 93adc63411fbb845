"""Channel sounding: the one place where the true channel turns into something to report."""

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.channel.reports import Reports, Sounding
from emulator.channel.truth import Snapshot, TrueChannel
from emulator.processes.clock import Clock, Phase
from emulator.processes.journal import Journal
from emulator.processes.nodes import Nodes
from emulator.processes.scheduled.timetable import ControlTimetable, longer_route
from emulator.scheduling.tree import Tree


class Sounder:
    """Sends the pilots, and puts out the nodes' `reports`. It takes `orders` for their tree."""

    def __init__(
        self,
        clock: Clock,
        timetable: ControlTimetable,
        journal: Journal,
        nodes: Nodes,
        channel: TrueChannel,
        tree: Tree,
    ) -> None:
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.nodes, self.channel, self._tree = nodes, channel, tree
        self.orders = simpy.Store(clock)
        self.reports = simpy.Store(clock)
        clock.process(self.follow_tree())
        clock.process(self.open_rounds())

    def follow_tree(self) -> ProcessGenerator:
        while True:
            self._tree = (yield self.orders.get()).tree

    def open_rounds(self) -> ProcessGenerator:
        timetable = self.timetable
        staggered = timetable.hop_delay_ns and timetable.lead_ns is None
        for round_ in range(timetable.rounds):
            if timetable.sounding_time(round_, 0) < -timetable.period_ns:
                continue
            deepest = longer_route(max(self._tree.hops.values()))
            opening_ns = max(self.clock.now_ns, timetable.sounding_time(round_, deepest))
            yield self.clock.at(opening_ns, Phase.SOUND)
            now = self._now(round_)
            hops = self._hops(now)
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
        self._sound(round_, self._now(round_), hops)

    def _now(self, round_: int) -> Snapshot:
        frame = self.timetable.frame_of(round_)
        return self.channel.at(frame, self.clock.now_ns, self.nodes.present())

    def _sound(self, round_: int, now: Snapshot, hops: dict[int, int]) -> None:
        """hops: the nodes whose turn it is to report, and how far each is from the source."""
        self.journal.event(now.frame, "sounding")
        found = (now.nodes, now.poses, now.measure, now.conditions)
        sounding = Sounding(round_, now.frame, now.time_ns, *found)
        nodes = [node for node in self.nodes.by_arrival if node in hops]
        for node in nodes:
            self.journal.event(now.frame, "report_sent", node)
        self.reports.put(Reports(nodes, sounding, [hops[node] for node in nodes]))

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
