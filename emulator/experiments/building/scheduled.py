"""Scheduled access as a scenario asks for it: its timetable, routing and scheduler."""

import math

from emulator.channel.coarse_reports import ReportFormat
from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.errors import InputError
from emulator.common.streams import stream
from emulator.common.units import ms_to_ns
from emulator.experiments.building.coding import slot_coding
from emulator.experiments.building.control import with_room_for_control
from emulator.experiments.building.plugins import Algorithm, load_algorithm
from emulator.experiments.building.source import admission, explicit_edges
from emulator.mobility.tracks import Tracks
from emulator.phy.control import ControlFormat
from emulator.phy.slot_coding import CodedSlots, SlotCoding
from emulator.phy.solvers import SOLVERS
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.control import routes_at
from emulator.processes.scheduled.relay.planning import RelaySetup, check_size
from emulator.processes.scheduled.timetable import ControlTimetable
from emulator.processes.scheduled.tree.planning import TreeSetup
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
from emulator.scheduling.tree_maintenance import Admission, TreeMaintenance, TreePolicy

ADAPTIVE_HYSTERESIS_DB = 0.5
RELAY_SLOTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32)  # what "auto" chooses from
# By default the controller waits so long for a node that it wrongly forgets it this seldom.
FALSE_ALARM = 1e-4


def build_scheduled(
    scenario: Scenario, channel: TrueChannel, source: int, frames: int
) -> ScheduledSetup:
    csi, members = scenario.csi, admission(scenario, channel.tracks)
    relays = scenario.scheduler.algorithm == "relay"
    control = ControlFormat(csi.feedback, csi.bits, scenario.radio.antennas, csi.base_rate_mbps)
    timetable = _timetable(scenario, frames)
    time_ns = max(0, int(channel.tracks.enter_ns[source]))
    first = channel.at(0, time_ns, channel.tracks.present(time_ns))
    if timetable.pays_for_control and not timetable.on_demand:
        timetable = with_room_for_control(scenario, timetable, channel, source, members, control)
    coding = slot_coding(scenario, timetable.duration_ns)
    method: TreeSetup | RelaySetup
    if relays:
        tree = routes_at(first, source, members, control.hop_snr)[0]
        check_size(len(tree) + 1)
        method = RelaySetup(source, coding, _relay_slots(scenario, coding), members == Admission())
    else:
        method, tree = _tree_method(scenario, first, channel.tracks, source, coding)
    needs_prior = relays or csi.feedback != "matrices"
    return ScheduledSetup(
        seed=scenario.seed,
        timetable=timetable,
        method=method,
        admission=members,
        first_tree=tree,
        reports=ReportFormat(
            feedback=csi.feedback,
            bits=csi.bits if timetable.pays_for_control else None,
            propagation=channel.propagation,
            fading=channel.fading,
            prior=channel.surroundings.prior(stream(0, "prior")) if needs_prior else None,
        ),
        control=control,
        radio=scenario.radio,
        csi=csi,
        power_control=scenario.power_control,
        message_bytes=scenario.message_bytes,
        retries=scenario.stream.retries,
        stores_channels=scenario.output.channels,
    )


def _relay_slots(scenario: Scenario, coding: SlotCoding) -> list[int]:
    slots = scenario.frame.slots
    coding.threshold(1 if slots == "auto" else slots)  # refuses a packet that fits no rate
    if slots != "auto":
        return [slots]
    if isinstance(coding, CodedSlots):
        return [count for count in coding.fullest_slot_counts if count <= RELAY_SLOTS[-1]] or [
            RELAY_SLOTS[-1]
        ]
    return [n for n in RELAY_SLOTS if n * scenario.rate_bps_hz <= MAX_SLOT_RATE_BPS_HZ]


def _tree_method(
    scenario: Scenario, first: Snapshot, tracks: Tracks, source: int, coding: SlotCoding
) -> tuple[TreeSetup, Tree]:
    framing = _framing(scenario, coding)
    scheduler, routing = _own_scheduler(scenario), _own_routing(scenario)
    method = TreeSetup(
        source=source,
        coding=coding,
        policy=_policy(scenario, tracks, framing, routing),
        framing=framing,
        scheduler=_scheduler(scenario, tracks, scheduler),
        observers=[one for own in (scheduler, routing) if own for one in own.observers],
        takes_shortcut=scenario.scheduler.takes_shortcut,
    )
    # This tree is made from the truth, so by another routing object than the one that will run.
    keeper = TreeMaintenance(_policy(scenario, tracks, framing, _own_routing(scenario)), source)
    tree = keeper.update(0, first.nodes, first.poses.xy, first.mean_snr)
    # Refuses a packet that fits no rate, also in as many slots as this tree needs.
    searched = isinstance(framing, SearchedSlots)
    coding.threshold(max(1, tree.fewest_slots) if searched else framing.slot_counts(tree)[0])
    if scenario.mobility.model == "static" or scenario.network.routing == "explicit":
        _check_slots(scenario, tracks, framing, tree)
    return method, tree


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
        on_demand=scenario.frame.when == "on-demand",
        pays_for_control=csi.cost == "airtime",
    )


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
        most = int(MAX_SLOT_RATE_BPS_HZ / scenario.rate_bps_hz)
        most = coding.most_slots if isinstance(coding, CodedSlots) else most
        return SearchedSlots(most, _predictor(scenario))
    return FixedSlots(scenario.frame.slots)


def _predictor(scenario: Scenario) -> Predictor:
    return Predictor(scenario.power_control.rounds_before, stream(scenario.seed, "prediction"))


def _own_scheduler(scenario: Scenario) -> Algorithm | None:
    if scenario.scheduler.algorithm in ALGORITHMS:
        return None
    parameters = "links, channels, slots, threshold"
    return load_algorithm(scenario, "scheduler.algorithm", "plan", parameters)


def _own_routing(scenario: Scenario) -> Algorithm | None:
    if scenario.network.routing in ROUTINGS:
        return None
    return load_algorithm(scenario, "network.routing", "tree", "source, positions, gain")


def _scheduler(scenario: Scenario, tracks: Tracks, own: Algorithm | None) -> Scheduler:
    solver = SOLVERS[scenario.scheduler.solver]
    schedulers: dict[str, Scheduler] = {
        "connectivity": ConnectivityScheduler(solver),
        "throughput": ThroughputScheduler(solver),
        "tdma": TdmaScheduler(),
        "robust": RobustScheduler(solver, _predictor(scenario)),
    }
    if own:
        return CustomScheduler(own.label, own.instance, tracks.names, schedulers["connectivity"])
    return schedulers[scenario.scheduler.algorithm]


def _policy(
    scenario: Scenario, tracks: Tracks, framing: Framing, own: Algorithm | None
) -> TreePolicy:
    keys = scenario.network
    routing: Routing = ShortestPaths() if keys.routing == "shortest-path" else MinimumSpanningTree()
    if own:
        routing = CustomRouting(own.label, own.instance, tracks.names)
    if keys.routing == "explicit":
        routing = ExplicitTree(tracks.names, explicit_edges(scenario, tracks))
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
        follows_fading=adaptive or bool(own),
    )
