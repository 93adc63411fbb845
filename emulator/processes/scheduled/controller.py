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
from emulator.common.arrays import Ints, Real, every_pair
from emulator.phy.belief import Belief, assured_power
from emulator.phy.slot_coding import SlotCoding
from emulator.processes.clock import Clock, Phase
from emulator.processes.journal import Journal
from emulator.processes.scheduled.messages import Orders
from emulator.processes.scheduled.timetable import ControlTimetable
from emulator.scheduling.beliefs import Beliefs, Nearness
from emulator.scheduling.framing import Framing
from emulator.scheduling.plan import Plan, Scheduler
from emulator.scheduling.tree import Tree
from emulator.scheduling.upkeep import TreeKeeper, TreePolicy

# GPCSI's window on the truth: (frame, time, transmitters, receivers) -> an exact belief
Oracle = Callable[[int, int, Ints, Ints], Belief]


@dataclass(frozen=True)
class ControllerSetup:
    """What the controller knows before any report: its task, its tools and the laws of physics."""

    source: int
    coding: SlotCoding
    policy: TreePolicy
    framing: Framing
    scheduler: Scheduler
    propagation: Propagation
    fading: Fading
    takes_shortcut: Callable[[int], bool]  # for a tree of so many nodes


class Controller:
    """Takes reports from `inbox`, and puts each frame's Orders in every store it is given."""

    def __init__(
        self,
        clock: Clock,
        timetable: ControlTimetable,
        journal: Journal,
        setup: ControllerSetup,
        inbox: simpy.Store,
        outboxes: list[simpy.Store],
        oracle: Oracle | None,
    ) -> None:
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.setup, self.inbox, self.outboxes, self.oracle = setup, inbox, outboxes, oracle
        self._keeper = TreeKeeper(setup.policy, setup.source)
        self._newest: dict[int, Sounding] = {}
        self._forget_ns: dict[int, int] = {}
        self._nearness: Nearness | None = None
        self._nearness_of: tuple[object, ...] = ()
        clock.process(self.collect_reports())
        clock.process(self.plan_frames())

    def collect_reports(self) -> ProcessGenerator:
        while True:
            nodes, sounding, hops = yield self.inbox.get()
            forget_ns = {own: self.clock.now_ns + self.timetable.timeout(own) for own in set(hops)}
            for node, own in zip(nodes, hops, strict=True):
                # A report on a shorter route can overtake an older one.
                if sounding.time_ns >= self._newest.get(node, sounding).time_ns:
                    self._newest[node] = sounding
                self._forget_ns[node] = forget_ns[own]

    def plan_frames(self) -> ProcessGenerator:
        for frame in range(self.timetable.frames):
            yield self.clock.at(self.timetable.planning_start(frame), Phase.PLAN)
            if self.timetable.planning_ns:
                self.journal.event(frame, "planning")
            orders = self._orders(frame)
            if self.timetable.planning_ns:
                yield self.clock.at(self.timetable.frame_start(frame), Phase.PLAN)
            self.journal.event(frame, "plan" if orders.tree else "no_plan")
            for outbox in self.outboxes:
                outbox.put(orders)

    def _orders(self, frame: int) -> Orders:
        setup, keeper = self.setup, self._keeper
        # Silence is the only sign that a node has left.
        now_ns = self.clock.now_ns
        for node in [n for n, due_ns in self._forget_ns.items() if due_ns <= now_ns]:
            del self._newest[node], self._forget_ns[node]
        tree, members, before = Tree(keeper.source, ()), frozenset[int](), keeper.tree
        looked_at: set[tuple[int, int]] = set()
        if self._newest:
            forecast = Forecast(self._newest, frame, setup.propagation, setup.fading)
            tree, members = self._route(frame, forecast, looked_at), keeper.members
            self._update_nearness(tree, forecast)
        reports = self._reports(tree, looked_at)
        orders = partial(
            Orders,
            frame,
            tree,
            heard=frozenset(self._newest),
            members=members,
            parent_changes=tree.changes_from(before),
            csi_reports=reports,
        )
        if not tree:
            slots = setup.framing.slot_counts(tree)[0]
            threshold = setup.coding.threshold(slots)
            plan = Plan.empty(slots, threshold, setup.propagation.antennas)
            return orders(plan, csi_age_s=np.empty(0), gamma=np.empty(0))

        plan = setup.framing.choose(tree, partial(self._plan, tree, forecast))
        if self.oracle:
            return orders(plan, csi_age_s=np.zeros(len(tree)), gamma=np.zeros(len(tree)))
        starts_ns = [self.timetable.slot_start(frame, s, plan.slots) for s in range(plan.slots)]
        used_ns = np.array(starts_ns)[np.maximum(plan.slot, 0)]
        gamma = 1 - forecast.correlation(used_ns, tree.tx, tree.rx) ** 2
        return orders(plan, csi_age_s=forecast.age_s(used_ns, tree.rx), gamma=gamma)

    def _plan(self, tree: Tree, forecast: Forecast, slots: int) -> tuple[Plan, Beliefs]:
        def belief(slot: int, tx: Ints, rx: Ints) -> Belief:
            time_ns = self.timetable.slot_start(forecast.frame, slot, slots)
            return self._belief(forecast, time_ns, tx, rx)

        beliefs = Beliefs(tree, belief, self.setup.fading.held_for_frame, self._nearness)
        threshold = self.setup.coding.threshold(slots)
        return self.setup.scheduler.plan(tree, beliefs, slots, threshold), beliefs

    def _update_nearness(self, tree: Tree, forecast: Forecast) -> None:
        """Mean gains follow from the poses alone, so parked nodes need them only once."""
        if not self.setup.takes_shortcut(len(tree) + 1):
            self._nearness, self._nearness_of = None, ()
            return
        made_of = (tree, *(field.tobytes() for field in (forecast.nodes, *forecast.poses)))
        if made_of != self._nearness_of:
            senders, receivers = every_pair(len(tree))
            gain = forecast.mean_snr(tree.tx[senders], tree.rx[receivers])
            self._nearness, self._nearness_of = (
                Nearness.of(gain.reshape(len(tree), -1), tree),
                made_of,
            )

    def _reports(self, tree: Tree, for_routing: set[tuple[int, int]]) -> int:
        """The channels to report: from senders to receivers, and those for routing."""
        if tree and self._nearness:
            reported = self._nearness.node_pairs
            return len(reported) + len(for_routing - reported)
        senders, receivers = set(tree.tx.tolist()), set(tree.rx.tolist())
        more = sum(tx not in senders or rx not in receivers for tx, rx in for_routing)
        return len(senders) * len(receivers) - len(senders & receivers) + more

    def _belief(self, forecast: Forecast, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        if self.oracle:
            return self.oracle(forecast.frame, time_ns, tx, rx)
        return forecast.belief(time_ns, tx, rx)

    def _route(self, frame: int, forecast: Forecast, looked_at: set[tuple[int, int]]) -> Tree:
        """looked_at: gets the pairs whose channel the routing asks for."""
        before = self._keeper.tree
        time_ns = self.timetable.frame_start(frame)

        def strength(tx: Ints, rx: Ints) -> Real:
            looked_at.update(zip(tx.tolist(), rx.tolist(), strict=True))
            return assured_power(
                self._belief(forecast, time_ns + self.timetable.duration_ns // 2, tx, rx)
            )

        reported = (forecast.nodes, forecast.poses.xy, forecast.mean_snr)
        tree = self._keeper.update(time_ns, *reported, strength)
        if tree.source != before.source:
            self.journal.event(frame, "source_handover", tree.source, before.source)
        if tree and tree is not before:
            self.journal.event(frame, "tree_built", tree.source)
        return tree
