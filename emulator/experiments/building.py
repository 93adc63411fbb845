"""From a scenario to the parts of a world. All that can be wrong with the input shows here."""

from pathlib import Path

import numpy as np

from emulator.channel.fading import BlockFading, Fading, JakesFading
from emulator.channel.path_loss import PathLoss, PowerLaw, free_space, v2v_highway
from emulator.channel.propagation import Propagation
from emulator.channel.truth import TrueChannel
from emulator.common.errors import InputError, suggest
from emulator.common.streams import stream
from emulator.common.units import LIGHT_MPS, NS_PER_S, s_to_ns
from emulator.experiments.cautions import warn_about
from emulator.mobility.highway import Highway
from emulator.mobility.position_file import read_positions
from emulator.mobility.static import Static
from emulator.mobility.trace import Trace
from emulator.mobility.tracks import FOREVER_NS, Mobility, Movement, Tracks
from emulator.phy.solvers import SOLVERS
from emulator.processes.clock import Timetable
from emulator.processes.controller import Brief
from emulator.processes.emulation import World, first_tree
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import DEFAULT_FRAMES, MAX_SLOT_RATE_BPS_HZ, Scenario
from emulator.scheduling.connectivity import ConnectivityScheduler
from emulator.scheduling.framing import FixedSlots, Framing, SearchedSlots
from emulator.scheduling.plan import Scheduler
from emulator.scheduling.routing import MinimumSpanningTree, most_central
from emulator.scheduling.tdma import TdmaScheduler
from emulator.scheduling.throughput import ThroughputScheduler


def build_world(scenario: Scenario) -> World:
    movement, timetable = _movement_and_timetable(scenario)
    propagation = _propagation(scenario)
    fading = _fading(scenario, propagation.wavelength_m)
    brief = Brief(
        _source(scenario, movement, timetable.frame_start(timetable.frames - 1)),
        scenario.stream.rate_bps_hz,
        MinimumSpanningTree(),
        _framing(scenario),
        _scheduler(scenario),
        propagation,
        fading,
    )
    if scenario.mobility.model == "static":
        _check_slots(scenario, movement.tracks, brief)

    settled = {
        "frames": timetable.frames,
        "network.source": movement.tracks.names[brief.source],
        "channel.rice_k": propagation.rice_k,
        "csi.lead_ms": timetable.lead_ns / 1e6,
        "frame.period_ms": max(timetable.period_ns / 1e6, scenario.frame.duration_ms),
    }
    if scenario.mobility.model == "trace":
        settled["mobility.start_s"] = movement.start_ns / NS_PER_S
    channel = TrueChannel(scenario.seed, movement.tracks, propagation, fading)
    world = World(load_scenario(scenario, settled), timetable, movement, channel, brief)
    warn_about(scenario, world)
    return world


def _movement_and_timetable(scenario: Scenario) -> tuple[Movement, Timetable]:
    frame, csi = scenario.frame, scenario.csi
    whole_trace = scenario.frames is None and scenario.mobility.model == "trace"
    frames = FOREVER_NS // frame.period_ns if whole_trace else scenario.frames or DEFAULT_FRAMES
    movement = _mobility(scenario).movement(frames * frame.period_ns)
    frames = min(frames, movement.end_ns // frame.period_ns + 1)
    return movement, Timetable(
        frames, frame.period_ns, frame.duration_ns, csi.lead_ns, csi.delay_ns
    )


def _mobility(scenario: Scenario) -> Mobility:
    keys, rng = scenario.mobility, stream(scenario.seed, "mobility")
    if keys.model == "highway":
        return Highway(**keys.model_dump(exclude={"model"}), rng=rng)
    if keys.model == "trace":
        start_ns = None if keys.start_s is None else s_to_ns(keys.start_s)
        return Trace(Path(keys.file), start_ns, scenario.network.source, scenario.frame.period_ns)
    if keys.file:
        return Static(read_positions(Path(keys.file)))
    return Static.uniform(keys.nodes, keys.area_m, rng)


def _propagation(scenario: Scenario) -> Propagation:
    radio, keys = scenario.radio, scenario.channel
    models: dict[str, PathLoss] = {
        "power-law": PowerLaw(keys.exponent),
        "free-space": free_space(radio.carrier_ghz),
        "v2v-highway": v2v_highway(radio.carrier_ghz),
    }
    path_loss = models[keys.path_loss]
    return Propagation(
        path_loss,
        path_loss.rice_k if keys.rice_k is None else keys.rice_k,
        radio.antennas,
        LIGHT_MPS / (radio.carrier_ghz * 1e9),
        keys.min_distance_m,
        radio.link_budget,
    )


def _fading(scenario: Scenario, wavelength_m: float) -> Fading:
    if scenario.channel.fading == "block":
        return BlockFading(scenario.radio.antennas, scenario.csi.gamma)
    return JakesFading(scenario.radio.antennas, wavelength_m)


def _framing(scenario: Scenario) -> Framing:
    if scenario.scheduler.algorithm == "tdma":
        return FixedSlots(None)
    if scenario.frame.slots == "auto":
        most = int(MAX_SLOT_RATE_BPS_HZ / scenario.stream.rate_bps_hz)
        rng = stream(scenario.seed, "slot search")
        return SearchedSlots(most, scenario.power_control.rounds_before, rng)
    return FixedSlots(scenario.frame.slots)


def _scheduler(scenario: Scenario) -> Scheduler:
    solver = SOLVERS[scenario.scheduler.solver]
    schedulers: dict[str, Scheduler] = {
        "connectivity": ConnectivityScheduler(solver),
        "throughput": ThroughputScheduler(solver),
        "tdma": TdmaScheduler(),
    }
    return schedulers[scenario.scheduler.algorithm]


def _source(scenario: Scenario, movement: Movement, last_frame_ns: int) -> int:
    """The scenario's own or, of the first nodes that stay longest, the most central."""
    tracks, name = movement.tracks, scenario.network.source
    first_ns = max(0, int(tracks.enter_ns.min()))
    first = tracks.present(first_ns)
    if name is None and movement.centre is not None:
        return movement.centre
    if name is None:
        xy = tracks.poses(first, first_ns).xy
        stay = np.minimum(tracks.last_ns[first], last_frame_ns)
        longest = stay == stay.max()
        return most_central(first[longest], xy[longest], xy.mean(axis=0))
    by_name = {tracks.names[node]: node for node in first.tolist()}
    if name not in by_name:
        problem = "is not there when the run starts" if name in tracks.names else "is not a node"
        raise InputError(
            f"{scenario.name}: network.source = '{name}' {problem}. "
            + suggest(name, by_name, "nodes")
        )
    return int(by_name[name])


def _check_slots(scenario: Scenario, tracks: Tracks, brief: Brief) -> None:
    tree = first_tree(tracks, brief)
    if (most := brief.framing.slot_counts(tree)[-1]) < tree.fewest_slots:
        busiest = max(tree.links_at, key=lambda node: len(tree.links_at[node]))
        raise InputError(
            f"{scenario.name}: frame.slots = {most} is too few. This tree needs "
            f"{tree.fewest_slots} slots, one for each link of node '{tracks.names[busiest]}'."
        )
