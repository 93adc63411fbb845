"""Putting the parts together."""

import math
from dataclasses import replace

from emulator.common.units import NS_PER_S, ms_to_ns
from emulator.experiments.building.cautions import warn_about
from emulator.experiments.building.channel import build_channel
from emulator.experiments.building.movement import build_movement
from emulator.experiments.building.network import build_brief, check_slots, first_tree
from emulator.processes.clock import Timetable
from emulator.processes.emulation import World
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario

# By default the controller waits so long for a node that it wrongly forgets it this seldom.
FALSE_ALARM = 1e-4


def build_world(scenario: Scenario) -> World:
    movement, frames = build_movement(scenario)
    timetable, tracks = _timetable(scenario, frames), movement.tracks
    channel = build_channel(scenario, movement)
    brief = build_brief(scenario, movement, channel)
    if scenario.network.source_exit == "stop":
        with_source = int(tracks.last_ns[brief.source]) // timetable.period_ns + 1
        timetable = replace(timetable, frames=min(frames, with_source))
    tree = first_tree(scenario, channel, brief)
    if scenario.mobility.model == "static" or scenario.network.routing == "explicit":
        check_slots(scenario, tracks, brief, tree)

    settled = {
        "frames": timetable.frames,
        "network.source": tracks.names[brief.source],
        "network.max_degree": brief.policy.max_degree,
        "csi.timeout_periods": timetable.timeout_periods,
        "frame.period_ms": max(timetable.period_ns / 1e6, scenario.frame.duration_ms),
    }
    if hasattr(scenario.mobility, "start_s"):
        settled["mobility.start_s"] = movement.start_ns / NS_PER_S
    derived = [
        key for key in settled if (scenario.value(key) if "." in key else scenario.frames) is None
    ]
    world = World(
        load_scenario(scenario, settled), derived, timetable, movement, channel, brief, tree
    )
    warn_about(scenario, world)
    return world


def _timetable(scenario: Scenario, frames: int) -> Timetable:
    csi, loss = scenario.csi, scenario.csi.loss_probability
    periods = math.ceil(math.log(FALSE_ALARM, loss)) if 0 < loss < 1 else 1
    return Timetable(
        frames,
        scenario.frame.period_ns,
        scenario.frame.duration_ns,
        scenario.report_period_ns,
        ms_to_ns(csi.delay_ms),
        ms_to_ns(csi.hop_delay_ms),
        ms_to_ns(scenario.scheduler.planning_ms),
        None if csi.lead_ms is None else ms_to_ns(csi.lead_ms),
        csi.timeout_periods or min(periods, 1_000_000),
    )
