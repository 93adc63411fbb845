"""The controller's brief: its source, its routing and its scheduler."""

from collections import defaultdict

import numpy as np

from emulator.channel.truth import TrueChannel
from emulator.common.errors import InputError, suggest
from emulator.common.streams import stream
from emulator.common.units import ms_to_ns
from emulator.experiments.building.plugins import load_plugin
from emulator.mobility.tracks import Movement, Tracks
from emulator.phy.solvers import SOLVERS
from emulator.processes.controller import Brief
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
from emulator.scheduling.upkeep import TreeKeeper, TreePolicy, most_central

ADAPTIVE_HYSTERESIS_DB = 0.5


def build_brief(scenario: Scenario, movement: Movement, channel: TrueChannel) -> Brief:
    framing = _framing(scenario)
    policy = _policy(scenario, movement.tracks, framing)
    source = _source(scenario, movement, policy)
    tools = (
        policy,
        framing,
        _scheduler(scenario, movement.tracks),
        channel.propagation,
        channel.fading,
        scenario.scheduler.takes_shortcut,
    )
    return Brief(source, scenario.stream.rate_bps_hz, *tools)


def first_tree(scenario: Scenario, channel: TrueChannel, brief: Brief) -> Tree:
    """It is made from the truth, so by another routing object than the one that will run."""
    policy = _policy(scenario, channel.tracks, brief.framing)
    time_ns = max(0, int(channel.tracks.enter_ns[brief.source]))
    now = channel.at(0, time_ns, channel.tracks.present(time_ns))
    return TreeKeeper(policy, brief.source).update(0, now.nodes, now.poses.xy, now.mean_snr)


def check_slots(scenario: Scenario, tracks: Tracks, brief: Brief, tree: Tree) -> None:
    if (most := brief.framing.slot_counts(tree)[-1]) < tree.fewest_slots:
        busiest = max(tree.links_at, key=lambda node: len(tree.links_at[node]))
        raise InputError(
            f"{scenario.name}: frame.slots = {most} is too few. This tree needs "
            f"{tree.fewest_slots} slots, one for each link of node '{tracks.names[busiest]}'."
        )


def _framing(scenario: Scenario) -> Framing:
    if scenario.scheduler.algorithm == "tdma":
        return FixedSlots(None)
    if scenario.frame.slots == "auto":
        most = int(MAX_SLOT_RATE_BPS_HZ / scenario.stream.rate_bps_hz)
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
    keys, listed = scenario.network, None
    routing: Routing = ShortestPaths() if keys.routing == "shortest-path" else MinimumSpanningTree()
    if custom := keys.routing not in ROUTINGS:
        routing = CustomRouting(
            *load_plugin("network.routing", keys.routing, "tree", "source, positions, gain"),
            tracks.names,
        )
    if keys.routing == "explicit":
        neighbours = _neighbours(scenario, tracks)
        routing = ExplicitTree(tracks.names, neighbours)
        listed = frozenset(n for n, name in enumerate(tracks.names) if name in neighbours)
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
    upkeep = (max_degree, ms_to_ns(keys.rebuild_ms), hysteresis_db or 0.0, keys.range_m, listed)
    return TreePolicy(routing, adaptive or keys.metric == "path-loss", *upkeep, adaptive or custom)


def _neighbours(scenario: Scenario, tracks: Tracks) -> dict[str, list[str]]:
    """The user's edges in both directions, once they are found to make one tree."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for one, other in scenario.network.edges:
        neighbours[one].append(other)
        neighbours[other].append(one)
    where = f"{scenario.name}: network.edges"
    for name in sorted(neighbours.keys() - set(tracks.names)):
        hint = suggest(name, dict.fromkeys(tracks.names), "nodes")
        raise InputError(f"{where} names '{name}', which is not a node in this run. {hint}")
    reached = [next(iter(neighbours))]
    for name in reached:  # grows on the way
        reached += [other for other in dict.fromkeys(neighbours[name]) if other not in reached]
    for name in sorted(neighbours.keys() - set(reached)):
        raise InputError(f"{where} has no path from '{reached[0]}' to '{name}'. Join the parts.")
    if len(scenario.network.edges) >= len(neighbours):
        raise InputError(
            f"{where} has a loop, or an edge twice. A tree has one edge less than nodes."
        )
    return dict(neighbours)


def _source(scenario: Scenario, movement: Movement, policy: TreePolicy) -> int:
    """The scenario's own or, of the first nodes that stay longest, the most central."""
    tracks, name = movement.tracks, scenario.network.source
    if name is None and policy.listed is not None:
        fed = {rx for _, rx in scenario.network.edges}
        name = next(tx for tx, _ in scenario.network.edges if tx not in fed)
    if name is None and movement.centre is not None:
        return movement.centre
    first_ns = max(0, int(tracks.enter_ns.min()))
    first = tracks.present(first_ns)
    if name is None:
        xy = tracks.poses(first, first_ns).xy
        # In frames, and to the trace's end, so that the run's length plays no part.
        stay_ns = np.array([movement.stay_ns.get(tracks.names[node], 0) for node in first])
        period_ns = scenario.frame.period_ns
        stay = np.minimum(stay_ns, movement.whole_ns // period_ns * period_ns)
        longest = stay == stay.max()
        return most_central(first[longest], xy[longest], xy.mean(axis=0))
    by_name = {tracks.names[node]: node for node in first.tolist()}
    where = f"{scenario.name}: network.source = '{name}'"
    if name not in by_name:
        problem = "is not there at mobility.start_s" if name in tracks.names else "is not a node"
        raise InputError(f"{where} {problem}. {suggest(name, by_name, 'nodes')}")
    if policy.listed is not None and by_name[name] not in policy.listed:
        raise InputError(f"{where} is not in network.edges. Add an edge from it.")
    return int(by_name[name])
