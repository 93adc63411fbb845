"""Putting the parts together."""

from collections.abc import Mapping
from typing import Any

from emulator.common.units import NS_PER_S, s_to_ns
from emulator.experiments.building.application import (
    build_application,
    build_recording,
    message_limit,
)
from emulator.experiments.building.channel import build_channel, build_outlines
from emulator.experiments.building.csma import build_csma
from emulator.experiments.building.input_warnings import warn_about
from emulator.experiments.building.movement import build_movement, live_setup
from emulator.experiments.building.scheduled import build_scheduled
from emulator.experiments.building.source import first_source
from emulator.processes.clock import OPEN_END
from emulator.processes.csma.access import CsmaSetup
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.tree.planning import TreeSetup
from emulator.processes.world import World
from emulator.scenario.schema import Scenario


def build_world(asked: Scenario) -> World:
    # From here on, each thing is said in the older of its two ways too.
    worked_out = {
        "frames": asked.frame_count,
        "stream.rate_bps_hz": asked.rate_bps_hz,
        "stream.load": asked.load,
    }
    scenario = _with(asked, worked_out)
    application, sumo = build_application(scenario), live_setup(scenario)
    movement, frames = build_movement(scenario, sumo)
    tracks, period_ns = movement.tracks, scenario.frame.period_ns
    buildings = build_outlines(scenario, movement)
    channel, source = build_channel(scenario, movement, buildings), first_source(scenario, movement)
    if scenario.network.source_exit == "stop":
        frames = min(frames, int(tracks.last_ns[source]) // period_ns + 1)
    settled = {
        "frames": None if frames == OPEN_END else frames,
        "network.source": tracks.names[source],
        "frame.period_ms": max(period_ns / 1e6, scenario.frame.duration_ms),
        "radio.coding": scenario.coding,
    }
    if hasattr(scenario.mobility, "start_s"):
        settled["mobility.start_s"] = movement.start_ns / NS_PER_S

    access: ScheduledSetup | CsmaSetup
    if scenario.access.method == "csma":
        access = build_csma(scenario, tracks, source, frames)
    else:
        access = build_scheduled(scenario, channel, source, frames)
        if isinstance(access.method, TreeSetup):
            settled["network.max_degree"] = access.method.policy.max_degree
        settled["csi.timeout_periods"] = access.timetable.timeout_periods
    derived = [key for key in settled if asked.value(key) is None]
    world = World(
        scenario=_with(scenario, settled),
        derived=derived,
        movement=movement,
        sumo=sumo,
        channel=channel,
        buildings=buildings,
        source=source,
        access=access,
        application=application,
        datagrams=build_recording(scenario, movement),
        stop_after=_stop_after(scenario),
        message_limit=message_limit(scenario),
    )
    warn_about(asked, world)
    return world


def _stop_after(scenario: Scenario) -> int | None:
    if scenario.stop_s is None:
        return None
    return max(1, -(-s_to_ns(scenario.stop_s) // scenario.frame.period_ns))


def _with(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    for key, value in values.items():
        section, _, name = key.rpartition(".")
        if section:
            name, value = section, getattr(scenario, section).model_copy(update={name: value})
        scenario = scenario.model_copy(update={name: value})
    return scenario
