"""Scheduled access as a scenario asks for it: its timetable, routing and scheduler."""

import math

from emulator.channel.truth import TrueChannel
from emulator.common.errors import InputError
from emulator.common.streams import stream
from emulator.common.units import ms_to_ns
from emulator.experiments.building.coding import slot_coding
from emulator.experiments.building.plugins import load_plugin
from emulator.experiments.building.source import admission, neighbours
from emulator.mobility.tracks import Tracks
from emulator.phy.slot_coding import CodedSlots, SlotCoding
from emulator.phy.solvers import SOLVERS
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.controller import ControllerSetup
from emulator.processes.scheduled.timetable import ControlTimetable
from emulator.scenario.schema import ALGORITHMS, MAX_SLOT_RATE_BPS_HZ, ROUTINGS, Scenario
from emulator.scheduling.adaptive import AdaptiveTree
from emulator.scheduling.connectivity import ConnectivityScheduler
from emulator.scheduling.custom import CustomRouting, CustomScheduler
from emulator.scheduling.framing import FixedSlots, Framing, SearchedSlots
from emulator.scheduling.plan import Scheduler
from emulator.scheduling.prediction import Predictor
from emulator.scheduling.robust import RobustScheduler
from emulator.scheduling.routing import ExplicitTree, MinimumSpanningTree, Routing, ShortestPaths
from emulator.scheduling.tdma import TdmaScheduler
from emulator.scheduling.throughput import ThroughputScheduler
from emulator.scheduling.tree import Tree
from emulator.scheduling.upkeep import TreeKeeper, TreePolicy

ADAPTIVE_HYSTERESIS_DB = 0.5
# By default the controller waits so long for a node that it wrongly forgets it this seldom.
FALSE_ALARM = 1e-4


def build_scheduled(
    scenario: Scenario, channel: TrueChannel, source: int, frames: int
) -> ScheduledSetup:
    tracks, coding = channel.tracks, slot_coding(scenario)
    framing = _framing(scenario, coding)
    controller = ControllerSetup(
        source=source,
        coding=coding,
        policy=_policy(scenario, tracks, framing),
        framing=framing,
        scheduler=_scheduler(scenario, tracks),
        propagation=channel.propagation,
        fading=channel.fading,
        takes_shortcut=scenario.scheduler.takes_shortcut,
    )
    tree = _first_tree(scenario, channel, controller)
    # Refuses a packet that fits no rate, also in as many slots as this tree needs.
    searched = isinstance(framing, SearchedSlots)
    coding.threshold(max(1, tree.fewest_slots) if searched else framing.slot_counts(tree)[0])
    if scenario.mobility.model == "static" or scenario.network.routing == "explicit":
        _check_slots(scenario, tracks, framing, tree)
    return ScheduledSetup(
        seed=scenario.seed,
        timetable=_timetable(scenario, frames),
        controller=controller,
        first_tree=tree,
        radio=scenario.radio,
        csi=scenario.csi,
        power_control=scenario.power_control,
        retries=scenario.stream.retries,
        stores_channels=scenario.output.channels,
    )


def _timetable(scenario: Scenario, frames: int) -> ControlTimetable:
    csi, loss = scenario.csi, scenario.csi.loss_probability
    periods = math.ceil(math.log(FALSE_ALARM, loss)) if 0 < loss < 1 else 1
    return ControlTimetable(
        frames=frames,
        period_ns=scenario.frame.period_ns,
        duration_ns=scenario.frame.duration_ns,
        report_period_ns=scenario.report_period_ns,
        delay_ns=ms_to_ns(csi.delay_ms),
        hop_delay_ns=ms_to_ns(csi.hop_delay_ms),
        planning_ns=ms_to_ns(scenario.scheduler.planning_ms),
        lead_ns=None if csi.lead_ms is None else ms_to_ns(csi.lead_ms),
        timeout_periods=csi.timeout_periods or min(periods, 1_000_000),
    )


def _first_tree(scenario: Scenario, channel: TrueChannel, controller: ControllerSetup) -> Tree:
    """It is made from the truth, so by another routing object than the one that will run."""
    policy = _policy(scenario, channel.tracks, controller.framing)
    time_ns = max(0, int(channel.tracks.enter_ns[controller.source]))
    now = channel.at(0, time_ns, channel.tracks.present(time_ns))
    return TreeKeeper(policy, controller.source).update(0, now.nodes, now.poses.xy, now.mean_snr)


def _check_slots(scenario: Scenario, tracks: Tracks, framing: Framing, tree: Tree) -> None:
    if (most := framing.slot_counts(tree)[-1]) < tree.fewest_slots:
        busiest = max(tree.links_at, key=lambda node: len(tree.links_at[node]))
        raise InputError(
            f"{scenario.name}: frame.slots = {most} is too few. This tree needs "
            f"{tree.fewest_slots} slots, one for each link of node '{tracks.names[busiest]}'."
        )


def _framing(scenario: Scenario, coding: SlotCoding) -> Framing:
    if scenario.scheduler.algorithm == "tdma":
        return FixedSlots(None)
    if scenario.frame.slots == "auto":
        most = int(MAX_SLOT_RATE_BPS_HZ / scenario.stream.rate_bps_hz)
        most = coding.most_slots if isinstance(coding, CodedSlots) else most
        return SearchedSlots(most, _predictor(scenario))
    return FixedSlots(scenario.frame.slots)


def _predictor(scenario: Scenario) -> Predictor:
    return Predictor(scenario.power_control.rounds_before, stream(scenario.seed, "prediction"))


def _scheduler(scenario: Scenario, tracks: Tracks) -> Scheduler:
    solver = SOLVERS[scenario.scheduler.solver]
    schedulers: dict[str, Scheduler] = {
        "connectivity": ConnectivityScheduler(solver),
        "throughput": ThroughputScheduler(solver),
        "tdma": TdmaScheduler(),
        "robust": RobustScheduler(solver, _predictor(scenario)),
    }
    if (name := scenario.scheduler.algorithm) in schedulers:
        return schedulers[name]
    plugin = load_plugin("scheduler.algorithm", name, "plan", "links, channels, slots, threshold")
    return CustomScheduler(*plugin, tracks.names, schedulers["connectivity"])


def _policy(scenario: Scenario, tracks: Tracks, framing: Framing) -> TreePolicy:
    keys = scenario.network
    routing: Routing = ShortestPaths() if keys.routing == "shortest-path" else MinimumSpanningTree()
    if custom := keys.routing not in ROUTINGS:
        routing = CustomRouting(
            *load_plugin("network.routing", keys.routing, "tree", "source, positions, gain"),
            tracks.names,
        )
    if keys.routing == "explicit":
        routing = ExplicitTree(tracks.names, neighbours(scenario, tracks))
    slots = framing.slots if isinstance(framing, FixedSlots) else None
    max_degree, hysteresis_db, adaptive = (
        keys.max_degree,
        keys.hysteresis_db,
        keys.routing == "adaptive",
    )
    if adaptive:
        # The core's links must fit one after another into the fewest slots that a frame may get,
        # and a user's scheduler knows nothing of their order.
        core = min(5, slots or 2) if scenario.scheduler.algorithm in ALGORITHMS else 1
        routing = AdaptiveTree(core)
        # One slot to spare leaves the scheduler a choice.
        max_degree = max_degree or max(min(3, slots or 3), (slots or 4) - 1, 2)
        hysteresis_db = ADAPTIVE_HYSTERESIS_DB if hysteresis_db is None else hysteresis_db
    elif scenario.mobility.model != "static" and slots:
        # A static tree is checked against the slots beforehand. A moving one has to keep fitting.
        max_degree = max_degree or max(2, slots)
    return TreePolicy(
        routing,
        by_path_loss=adaptive or keys.metric == "path-loss",
        max_degree=max_degree,
        rebuild_ns=ms_to_ns(keys.rebuild_ms),
        hysteresis_db=hysteresis_db or 0.0,
        admission=admission(scenario, tracks),
        follows_fading=adaptive or custom,
    )
