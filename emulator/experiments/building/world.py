"""Putting the parts together."""

from emulator.common.units import NS_PER_S
from emulator.experiments.building.cautions import warn_about
from emulator.experiments.building.channel import build_channel
from emulator.experiments.building.movement import build_movement
from emulator.experiments.building.scheduled import build_scheduled
from emulator.experiments.building.source import first_source
from emulator.processes.emulation import World
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario


def build_world(scenario: Scenario) -> World:
    movement, frames = build_movement(scenario)
    tracks, period_ns = movement.tracks, scenario.frame.period_ns
    channel, source = build_channel(scenario, movement), first_source(scenario, movement)
    if scenario.network.source_exit == "stop":
        frames = min(frames, int(tracks.last_ns[source]) // period_ns + 1)
    access = build_scheduled(scenario, channel, source, frames)

    settled = {
        "frames": frames,
        "network.source": tracks.names[source],
        "network.max_degree": access.controller.policy.max_degree,
        "csi.timeout_periods": access.timetable.timeout_periods,
        "frame.period_ms": max(period_ns / 1e6, scenario.frame.duration_ms),
    }
    if hasattr(scenario.mobility, "start_s"):
        settled["mobility.start_s"] = movement.start_ns / NS_PER_S
    derived = [
        key for key in settled if (scenario.value(key) if "." in key else scenario.frames) is None
    ]
    world = World(load_scenario(scenario, settled), derived, movement, channel, source, access)
    warn_about(scenario, world)
    return world
