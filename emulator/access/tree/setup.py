"""A tree as a scenario asks for it: its routing, its framing and its scheduler."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from emulator.access.control.keys import MAX_SLOT_RATE_BPS_HZ
from emulator.access.control.keys import Scheduler as SchedulerKeys
from emulator.access.control.setup import PlannedSetup
from emulator.access.control.tree import Tree
from emulator.access.tree import ALGORITHMS, PowerControl
from emulator.access.tree.scheduling.adaptive import AdaptiveTree
from emulator.access.tree.scheduling.connectivity import ConnectivityScheduler
from emulator.access.tree.scheduling.custom import CustomRouting, CustomScheduler
from emulator.access.tree.scheduling.framing import FixedSlots, Framing, SearchedSlots
from emulator.access.tree.scheduling.plan import Scheduler
from emulator.access.tree.scheduling.prediction import Predictor
from emulator.access.tree.scheduling.robust import RobustScheduler
from emulator.access.tree.scheduling.routing import (
    ExplicitTree,
    MinimumSpanningTree,
    Routing,
    ShortestPaths,
)
from emulator.access.tree.scheduling.tdma import TdmaScheduler
from emulator.access.tree.scheduling.throughput import ThroughputScheduler
from emulator.access.tree.scheduling.tree_maintenance import TreeMaintenance, TreePolicy, check_size
from emulator.building.plugins import Algorithm, load_algorithm
from emulator.building.setup import Bounds, Site
from emulator.building.source import explicit_edges
from emulator.building.unused_keys import warn_if_typed
from emulator.common.errors import InputError, warn
from emulator.common.streams import stream
from emulator.common.units import ms_to_ns
from emulator.phy.belief import Belief, Transmission, best_alone
from emulator.phy.field import Field, to_rows
from emulator.phy.kernels.rows import neighbourhood, put_back, with_newcomer
from emulator.phy.power_control import control_power, predict_outages
from emulator.phy.slot_coding import CodedSlots
from emulator.phy.solvers import SOLVERS
from emulator.scenario.common_keys import ROUTINGS

if TYPE_CHECKING:
    from emulator.engine.seam import Access, Simulation

ADAPTIVE_HYSTERESIS_DB = 0.5


class TreeSetup(PlannedSetup):
    on_links = True

    def __init__(self, site: Site) -> None:
        check_size(site.members)
        super().__init__(site)
        self.keys, self._tracks = site.scenario.section(SchedulerKeys), site.channel.tracks
        self.framing = self._framing()
        scheduler, routing = self._own_scheduler(), self._own_routing()
        self.policy, self.scheduler = self._policy(routing), self._scheduler(scheduler)
        self.has_users_tree = bool(routing) or site.scenario.network.routing == "explicit"
        self.observers = [one for own in (scheduler, routing) if own for one in own.observers]
        self.settled["network.max_degree"] = self.policy.max_degree
        scenario, slots = site.scenario, site.scenario.frame.slots
        self._is_fixed = (
            scenario.mobility.model == "static" or scenario.network.routing == "explicit"
        )
        if self._is_fixed or routing or slots == "auto" or self.keys.algorithm == "tdma":
            self._fit_slots_to(self.first_tree)
        else:  # no tree could be refused, so `check` need not build one
            self.slot_counts = [slots]
            self.coding.threshold(slots)  # refuses a packet that fits no rate

    @cached_property
    def first_tree(self) -> Tree:
        """It is made from the truth, so by another routing object than the one that will run."""
        keeper = TreeMaintenance(self._policy(self._own_routing()), self.site.source)
        first = self.site.first
        return keeper.update(0, first.nodes, first.poses.xy, first.mean_snr)

    def start(self, simulation: "Simulation") -> "Access":
        from emulator.access.tree.slots import start_tree

        return start_tree(simulation, self)

    def warm_up(self) -> None:
        super().warm_up()
        _ = self.first_tree
        antennas = self.site.channel.fleet.most_antennas
        belief = Belief.exact(np.ones((2, 2, antennas, antennas), dtype=complex))
        sent = Transmission(np.ones((2, antennas), dtype=complex), np.ones(2))
        self.scheduler.retune(belief, sent, 1.0)
        best_alone(belief)
        control_power(belief.mean, sent, 1.0, (1, 1))
        rows = to_rows(sent)
        if self.scenario.frame.slots == "auto" or self.keys.algorithm == "robust":
            predict_outages(Field.of(belief), np.arange(2), sent, 1.0, 1, np.zeros(1))
            with_newcomer(rows, np.ones_like(rows), 0)
        if self.keys.takes_shortcut(len(self._tracks)):
            put_back(rows, neighbourhood(rows, np.ones(2), belief.variance, 1)[0], rows, 1.0)

    def facts(self) -> dict[str, str]:
        facts = super().facts()
        if self.scenario.mobility.model == "static":
            tree = self.first_tree
            depth = max(tree.hops.values())
            facts["tree"] = f"{len(tree)} links, depth {depth}, fewest slots {tree.fewest_slots}"
        return facts

    def bounds(self) -> tuple[Bounds, str | None]:
        from emulator.access.tree.bounds import tree_bounds

        return tree_bounds(self)

    def warn_about_input(self) -> None:
        super().warn_about_input()
        keys, timetable, nodes = self.keys, self.timetable, self.site.members
        one_each = "has no effect on tdma, which takes one slot for each link."
        warn_if_typed(self.scenario, "frame.slots", keys.algorithm == "tdma", one_each)
        leaving = self._tracks.last_ns < timetable.last_tick_ns
        if timetable.timeout_periods > 1 and not self.csi.timeout_periods and leaving.any():
            warn(
                f"as reports can be lost, a node that leaves keeps its links, which fail, for "
                f"{timetable.timeout_periods} report periods. Set csi.timeout_periods to choose "
                "that."
            )
        if keys.takes_shortcut(nodes) and "shortcut_from_nodes" not in keys.model_fields_set:
            warn(
                f"from {keys.shortcut_from_nodes} nodes on, slots are planned by neighbourhoods, "
                "which can lose links that the whole method would keep. "
                "scheduler.shortcut_from_nodes chooses that size."
            )

    def _fit_slots_to(self, tree: Tree) -> None:
        scenario = self.scenario
        self.slot_counts = self.framing.slot_counts(tree)
        # Refuses a packet that fits no rate, also in as many slots as this tree needs.
        searched = isinstance(self.framing, SearchedSlots)
        self.coding.threshold(max(1, tree.fewest_slots) if searched else self.slot_counts[0])
        if self._is_fixed and (most := self.slot_counts[-1]) < tree.fewest_slots:
            busiest = max(tree.links_at, key=lambda node: len(tree.links_at[node]))
            raise InputError(
                f"{scenario.name}: frame.slots = {most} is too few. This tree needs "
                f"{tree.fewest_slots} slots, one for each link of node "
                f"'{self._tracks.names[busiest]}'."
            )

    def _framing(self) -> Framing:
        if self.keys.algorithm == "tdma":
            return FixedSlots(None)
        if self.scenario.frame.slots != "auto":
            return FixedSlots(self.scenario.frame.slots)
        most = int(MAX_SLOT_RATE_BPS_HZ / self.scenario.rate_bps_hz)
        most = self.coding.most_slots if isinstance(self.coding, CodedSlots) else most
        return SearchedSlots(most, self._predictor())

    def _predictor(self) -> Predictor:
        rounds_before = self.scenario.section(PowerControl).rounds_before
        return Predictor(rounds_before, stream(self.scenario.seed, "prediction"))

    def _own_scheduler(self) -> Algorithm | None:
        if self.keys.algorithm in ALGORITHMS:
            return None
        parameters = "links, channels, slots, threshold"
        return load_algorithm(self.scenario, "scheduler.algorithm", "plan", parameters)

    def _own_routing(self) -> Algorithm | None:
        if self.scenario.network.routing in ROUTINGS:
            return None
        return load_algorithm(self.scenario, "network.routing", "tree", "source, positions, gain")

    def _scheduler(self, own: Algorithm | None) -> Scheduler:
        solver = SOLVERS[self.keys.solver]
        schedulers: dict[str, Scheduler] = {
            "connectivity": ConnectivityScheduler(solver),
            "throughput": ThroughputScheduler(solver),
            "tdma": TdmaScheduler(),
            "robust": RobustScheduler(solver, self._predictor()),
        }
        if own:
            usual, has_antenna = schedulers["connectivity"], self.site.channel.fleet.has_antenna
            return CustomScheduler(own.label, own.instance, self._tracks.names, has_antenna, usual)
        return schedulers[self.keys.algorithm]

    def _policy(self, own: Algorithm | None) -> TreePolicy:
        keys, names = self.scenario.network, self._tracks.names
        routing: Routing = (
            ShortestPaths() if keys.routing == "shortest-path" else MinimumSpanningTree()
        )
        if own:
            routing = CustomRouting(own.label, own.instance, names)
        if keys.routing == "explicit":
            routing = ExplicitTree(names, explicit_edges(self.scenario, self._tracks))
        slots = self.framing.slots if isinstance(self.framing, FixedSlots) else None
        max_degree, hysteresis_db = keys.max_degree, keys.hysteresis_db
        if adaptive := keys.routing == "adaptive":
            # The core's links must fit one after another into the fewest slots that a frame may
            # get, and a user's scheduler knows nothing of their order.
            routing = AdaptiveTree(min(5, slots or 2) if self.keys.algorithm in ALGORITHMS else 1)
            # One slot to spare leaves the scheduler a choice.
            max_degree = max_degree or max(min(3, slots or 3), (slots or 4) - 1, 2)
            hysteresis_db = ADAPTIVE_HYSTERESIS_DB if hysteresis_db is None else hysteresis_db
        elif self.scenario.mobility.model != "static" and slots:
            # A static tree is checked against the slots beforehand. A moving one must still fit.
            max_degree = max_degree or max(2, slots)
        return TreePolicy(
            routing,
            by_path_loss=adaptive or keys.metric == "path-loss",
            max_degree=max_degree,
            rebuild_ns=ms_to_ns(keys.rebuild_ms),
            hysteresis_db=hysteresis_db or 0.0,
            admission=self.site.admission,
            follows_fading=adaptive or bool(own),
        )
