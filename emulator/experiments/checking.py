"""What a scenario amounts to, found without running it."""

import numpy as np

from emulator.building.setup import Bounds
from emulator.building.unused_keys import of_other_methods
from emulator.building.world import World, build_world
from emulator.common.errors import warn
from emulator.common.units import NS_PER_S
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario


def check_scenario(scenario: Scenario) -> dict[str, str]:
    """Raise InputError for whatever would stop a run; else return its main facts, in words."""
    world = build_world(scenario)
    site, timetable, tracks = world.access.site, world.timetable, world.movement.tracks
    nodes, members = site.first.nodes, site.members
    network = f"{members} of those {len(nodes)} nodes"
    if members < len(nodes):
        key = "network.edges" if scenario.network.routing == "explicit" else "network.range_m"
        network += f"; {key} leaves out the others"
    ticks = "until SUMO ends" if timetable.is_open_ended else timetable.ticks
    start_s = world.movement.start_ns / NS_PER_S
    facts = {
        "nodes": f"{len(nodes)} at the start; source {tracks.names[site.source]}",
        **_fleet_facts(world),
        "network": network,
        "frames": f"{ticks}, one every {timetable.period_ns / 1e6:g} ms, from {start_s:.15g} s",
        "packets": f"{scenario.packet_bits:.0f} bits, {scenario.load:g} per frame"
        if scenario.load
        else "no stream",
        **world.access.facts(),
    }
    if unused := of_other_methods(scenario):
        facts["not used"] = ", ".join(unused)
    if scenario.variants:
        facts["variants"] = ", ".join(scenario.variants)
    for name in scenario.variants:
        build_world(load_scenario(scenario, {"variant": name}))
    return facts


def _fleet_facts(world: World) -> dict[str, str]:
    fleet, facts = world.access.site.channel.fleet, {}
    if len(fleet.types) > 1:
        counts = np.bincount(
            fleet.places[world.access.site.first.nodes], minlength=len(fleet.types)
        )
        named = zip(counts.tolist(), fleet.types, strict=True)
        facts["types"] = ", ".join(f"{count} {own.name}" for count, own in named)
    if (share := world.scenario.mobility.equipped) < 1:
        facts["equipped"] = f"{100 * share:g} % of the vehicles; the others are no nodes"
    return facts


def scenario_bounds(scenario: Scenario) -> Bounds:
    bounds, reason = build_world(scenario).access.bounds()
    if reason:
        warn(f"the bounds do not apply: {reason}.")
    return bounds
