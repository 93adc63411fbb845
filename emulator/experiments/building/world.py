"""Putting the parts together."""

from emulator.common.units import NS_PER_S, s_to_ns
from emulator.experiments.building.application import (
    build_application,
    build_recording,
    build_setup,
    message_limit,
)
from emulator.experiments.building.channel import build_channel, build_outlines
from emulator.experiments.building.csma import build_csma
from emulator.experiments.building.input_warnings import warn_about
from emulator.experiments.building.movement import build_movement, live_frames, live_setup
from emulator.experiments.building.scheduled import build_scheduled
from emulator.experiments.building.source import first_source
from emulator.mobility.sumo.live.simulation import first_movement
from emulator.processes.clock import OPEN_END
from emulator.processes.csma.access import CsmaSetup
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.tree.planning import TreeSetup
from emulator.processes.world import World
from emulator.scenario.schema import Scenario


def build_world(scenario: Scenario, has_ports: bool = False) -> World:
    """has_ports: whether real programs will send on it."""
    application, sumo = build_application(scenario), live_setup(scenario)
    prepare = build_setup(scenario, application)
    if sumo:
        movement, sumo = first_movement(sumo, prepare, scenario.frame.duration_ns)
        frames = live_frames(scenario, movement)
    else:
        movement, frames = build_movement(scenario)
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
        "stream.rate_bps_hz": scenario.rate_bps_hz,
        "stream.load": scenario.load,
    }
    if hasattr(scenario.mobility, "start_s"):
        settled["mobility.start_s"] = movement.start_ns / NS_PER_S

    datagrams = () if has_ports else build_recording(scenario, movement)
    access: ScheduledSetup | CsmaSetup
    if scenario.access.method == "csma":
        access = build_csma(scenario, tracks, source, frames)
    else:
        access = build_scheduled(scenario, channel, source, frames)
        if isinstance(access.method, TreeSetup):
            settled["network.max_degree"] = access.method.policy.max_degree
        settled["csi.timeout_periods"] = access.timetable.timeout_periods
    world = World(
        scenario=scenario,
        settled=settled,
        movement=movement,
        sumo=sumo,
        channel=channel,
        buildings=buildings,
        source=source,
        access=access,
        application=application,
        datagrams=datagrams,
        stop_after=_stop_after(scenario),
        message_limit=message_limit(scenario),
    )
    warn_about(world)
    return world


def _stop_after(scenario: Scenario) -> int | None:
    if scenario.stop_s is None:
        return None
    return max(1, -(-s_to_ns(scenario.stop_s) // scenario.frame.period_ns))
