"""All that a run is played from, and putting it together."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from emulator.building.application import (
    UsersApplication,
    build_applications,
    build_recording,
    build_setup,
    warn_of_late_datagrams,
)
from emulator.building.channel import build_channel, build_outlines
from emulator.building.fleet import build_fleet, equipment, fixed_nodes, warn_of_empty_types
from emulator.building.input_warnings import warn_about_input
from emulator.building.movement import build_movement, live_frames, live_setup
from emulator.building.plugins import Modules
from emulator.building.setup import Setup, Site
from emulator.building.source import admission, first_source
from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.common.units import NS_PER_S, ceil_div, s_to_ns
from emulator.engine.clock import OPEN_END, Timetable
from emulator.inputs.recording import Datagram
from emulator.mobility.sumo.live.simulation import LiveSetup, first_movement
from emulator.mobility.tracks import Movement
from emulator.scenario.schema import Scenario
from emulator.storage.tables import APPLICATION_COLUMNS, AWARENESS_COLUMNS, COLUMNS, SUMO_COLUMNS


@dataclass(frozen=True, kw_only=True)
class World:
    """A scenario with every part built and checked, ready to be played once."""

    scenario: Scenario  # as it was asked for
    settled: Mapping[str, Any]  # by their keys, the values that follow from it and from the input
    movement: Movement
    sumo: LiveSetup | None
    buildings: Sequence[Real]  # the outlines of those that block the channel
    access: Setup
    applications: Mapping[str, UsersApplication]  # by the type of node
    datagrams: Iterable[Datagram] | None  # those of a recording; empty if they come live
    stop_after: int | None  # so many ticks

    @property
    def timetable(self) -> Timetable:
        return self.access.timetable

    @property
    def has_messages(self) -> bool:
        return bool(self.applications) or self.datagrams is not None

    @property
    def tables(self) -> list[str]:
        tables = [*dict.fromkeys([*COLUMNS, *self.scenario.method.tables])]
        if self.buildings:
            tables.append("buildings")
        if self.has_messages or self.scenario.sends_beacons:
            tables += AWARENESS_COLUMNS
        if self.has_messages:
            tables += APPLICATION_COLUMNS
        if self.sumo:
            tables += SUMO_COLUMNS
        return tables

    def warn_if_datagrams_outlast(self, ticks: int) -> None:
        end_ns = self.movement.start_ns + self.timetable.end_ns(ticks)
        warn_of_late_datagrams(self.datagrams or (), end_ns)


def build_world(scenario: Scenario, has_ports: bool = False) -> World:
    """has_ports: whether real programs will send on it."""
    modules: Modules = {}
    applications, sumo = build_applications(scenario, modules), None
    if scenario.drives_live:
        fixed, prepare = fixed_nodes(scenario, None), build_setup(scenario, modules)
        sumo = live_setup(scenario, fixed)
        with_types = any(keys.match for keys in scenario.types.values())
        movement, sumo = first_movement(sumo, prepare, scenario.frame.duration_ns, with_types)
        ticks = live_frames(scenario, movement)
        if movement.tracks.enter_ns.min() >= ticks * scenario.frame.period_ns:
            raise sumo.equipment.no_radio_error()
    else:
        traffic, ticks = build_movement(scenario)
        fixed = fixed_nodes(scenario, traffic.origin_deg)
        centre = None if traffic.centre is None else traffic.tracks.names[traffic.centre]
        movement = equipment(scenario, fixed, centre).fitted_to(traffic)
    fleet = build_fleet(scenario, movement, fixed)
    tracks, period_ns = movement.tracks, scenario.frame.period_ns
    buildings = build_outlines(scenario, movement)
    channel = build_channel(scenario, movement, fleet, buildings)
    source = first_source(scenario, movement, fleet)
    if scenario.network.source_exit == "stop":
        ticks = min(ticks, int(tracks.last_ns[source]) // period_ns + 1)
    site = Site(scenario, channel, source, admission(scenario, tracks), ticks)
    access: Setup = scenario.method.load("setup")(site)
    stop_ns = s_to_ns(scenario.stop_s or 0)
    world = World(
        scenario=scenario,
        settled=_settled(site, movement) | access.settled,
        movement=movement,
        sumo=sumo,
        buildings=buildings,
        access=access,
        applications=applications,
        datagrams=() if has_ports else build_recording(scenario, movement),
        stop_after=max(1, ceil_div(stop_ns, period_ns)) if scenario.stop_s else None,
    )
    _check_warm_up(world, ticks)
    warn_about_input(access, movement)
    if not sumo:
        warn_of_empty_types(fleet)
    if ticks != OPEN_END:
        world.warn_if_datagrams_outlast(min(ticks, world.stop_after or ticks))
    return world


def _check_warm_up(world: World, ticks: int) -> None:
    warm_up_s = world.scenario.measures.warm_up_s
    length_s = min(ticks, world.stop_after or ticks) * world.timetable.period_ns / NS_PER_S
    if warm_up_s >= length_s:
        raise InputError(
            f"{world.scenario.name}: measures.warm_up_s = {warm_up_s:g} leaves nothing of the "
            f"run's {length_s:g} s to measure. Lower it, or raise duration_s."
        )


def _settled(site: Site, movement: Movement) -> dict[str, Any]:
    scenario = site.scenario
    settled = {
        "frames": None if site.ticks == OPEN_END else site.ticks,
        "network.source": movement.tracks.names[site.source],
        "frame.period_ms": max(scenario.frame.period_ns / 1e6, scenario.frame.duration_ms),
        "radio.coding": scenario.coding,
        "stream.rate_bps_hz": scenario.rate_bps_hz,
        "stream.load": scenario.load,
    }
    if hasattr(scenario.mobility, "start_s"):
        settled["mobility.start_s"] = movement.start_ns / NS_PER_S
    return settled
