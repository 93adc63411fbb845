"""The controller: it plans each frame from the reports that have reached it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.channel.fading import Fading
from emulator.channel.propagation import Propagation
from emulator.channel.reports import Forecast, Sounding
from emulator.common.arrays import Ints
from emulator.common.units import NS_PER_S
from emulator.phy.belief import Belief, sinr_threshold
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.journal import Journal
from emulator.processes.messages import Orders
from emulator.scheduling.framing import Framing
from emulator.scheduling.plan import Beliefs, Plan, Scheduler
from emulator.scheduling.routing import Routing, most_central
from emulator.scheduling.tree import Tree

# GPCSI's window on the truth: (frame, time, transmitters, receivers) -> an exact belief
Oracle = Callable[[int, int, Ints, Ints], Belief]


@dataclass(frozen=True)
class Brief:
    """What the controller knows before any report: its task, its tools and the laws of physics."""

    source: int
    rate_bps_hz: float
    routing: Routing
    framing: Framing
    scheduler: Scheduler
    propagation: Propagation
    fading: Fading


class Controller:
    """Takes reports from `inbox`, and puts each frame's Orders in every store it is given."""

    def __init__(
        self,
        clock: Clock,
        timetable: Timetable,
        journal: Journal,
        brief: Brief,
        inbox: simpy.Store,
        outboxes: list[simpy.Store],
        oracle: Oracle | None,
    ) -> None:
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.brief, self.inbox, self.outboxes, self.oracle = brief, inbox, outboxes, oracle
        self._source = brief.source
        self._newest: Sounding | None = None
        self._reported: list[int] = []  # the nodes whose report of that sounding is in
        self._tree: Tree | None = None
        self._routed_from = b""
        clock.process(self.collect_reports())
        clock.process(self.plan_frames())

    def collect_reports(self) -> ProcessGenerator:
        while True:
            node, sounding = yield self.inbox.get()
            if sounding is not self._newest:
                self._newest, self._reported = sounding, []
            self._reported.append(node)

    def plan_frames(self) -> ProcessGenerator:
        for frame in range(self.timetable.frames):
            yield self.clock.at(self.timetable.frame_start(frame), Phase.PLAN)
            orders = self._orders(frame)
            self.journal.event(frame, "no_plan" if orders.tree is None else "plan")
            for outbox in self.outboxes:
                outbox.put(orders)

    def _orders(self, frame: int) -> Orders:
        brief, timetable, sounding = self.brief, self.timetable, self._newest
        # If a newer round of reports was due and nobody answered, then everybody has left.
        oldest_ns = self.clock.now_ns - timetable.delay_ns - timetable.period_ns
        if sounding is None or sounding.time_ns <= oldest_ns or len(self._reported) < 2:
            slots = brief.framing.slot_counts(Tree(self._source, ()))[0]
            threshold = sinr_threshold(slots, brief.rate_bps_hz)
            plan = Plan.empty(slots, threshold, brief.propagation.antennas)
            return Orders(frame, None, plan, np.empty(0), np.empty(0), cold=sounding is None)

        tree = self._route(frame, sounding)
        forecast = Forecast(sounding, frame, brief.propagation, brief.fading)
        plan = brief.framing.choose(tree, partial(self._plan, tree, forecast))
        if self.oracle:
            return Orders(frame, tree, plan, np.zeros(len(tree)), np.zeros(len(tree)), cold=False)
        slots_used = np.maximum(plan.slot, 0).tolist()
        used_ns = np.array([timetable.slot_start(frame, slot, plan.slots) for slot in slots_used])
        gamma = 1 - forecast.correlation(used_ns, tree.tx, tree.rx) ** 2
        return Orders(frame, tree, plan, (used_ns - sounding.time_ns) / NS_PER_S, gamma, cold=False)

    def _plan(self, tree: Tree, forecast: Forecast, slots: int) -> tuple[Plan, Beliefs]:
        def belief(slot: int, tx: Ints, rx: Ints) -> Belief:
            time_ns = self.timetable.slot_start(forecast.frame, slot, slots)
            if self.oracle:
                return self.oracle(forecast.frame, time_ns, tx, rx)
            return forecast.belief(time_ns, tx, rx)

        beliefs = Beliefs(tree, belief, self.brief.fading.held_for_frame)
        threshold = sinr_threshold(slots, self.brief.rate_bps_hz)
        return self.brief.scheduler.plan(tree, beliefs, slots, threshold), beliefs

    def _route(self, frame: int, sounding: Sounding) -> Tree:
        nodes = np.array(sorted(self._reported))
        xy = sounding.poses.xy[sounding.nodes.searchsorted(nodes)]
        if self._source not in self._reported:
            successor = most_central(nodes, xy, xy.mean(axis=0))
            self.journal.event(frame, "source_handover", successor, self._source)
            self._source = successor
        layout = nodes.tobytes() + xy.tobytes()
        if self._tree is None or layout != self._routed_from:
            tree = self.brief.routing.tree(nodes, xy, self._source)
            if self._tree is None or set(tree.links) != set(self._tree.links):
                self.journal.event(frame, "tree_built", tree.source)
                self._tree = tree
            self._routed_from = layout
        return self._tree
