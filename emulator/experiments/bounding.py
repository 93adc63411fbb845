"""The analytic bounds of a world, where its assumptions hold."""

import numpy as np

from emulator.common.errors import warn
from emulator.experiments.building import build_world
from emulator.phy.belief import sinr_threshold
from emulator.processes.emulation import World, first_tree
from emulator.scenario.schema import Scenario
from emulator.theory.bounds import rayleigh_bounds


def scenario_bounds(scenario: Scenario) -> dict[str, float | None]:
    world = build_world(scenario)
    if reason := _why_no_bounds(world):
        warn(f"the bounds do not apply: {reason}.")
    return bounds(world)


def _why_no_bounds(world: World) -> str | None:
    scenario = world.scenario
    if scenario.mobility.model != "static":
        return "they need a fixed tree, and these nodes move"
    if scenario.channel.fading != "block":
        return 'they need a new channel in each frame: channel.fading = "block"'
    if scenario.channel.rice_k:
        return "they need Rayleigh fading: channel.rice_k = 0"
    return None


def bounds(world: World) -> dict[str, float | None]:
    """When Ns is searched, connectivity is bounded at the fewest slots, and power not at all."""
    if _why_no_bounds(world):
        return {"connectivity_bound": None, "power_bound_mw": None}
    scenario, tracks = world.scenario, world.movement.tracks
    tree = first_tree(tracks, world.brief)
    offset = tracks.poses(tree.tx, 0).xy - tracks.poses(tree.rx, 0).xy
    mean_snr = world.channel.propagation.mean_snr(np.linalg.norm(offset, axis=1))
    slots, *others = world.brief.framing.slot_counts(tree)
    threshold = sinr_threshold(slots, scenario.stream.rate_bps_hz)
    found = rayleigh_bounds(mean_snr, scenario.radio.antennas, slots, threshold)
    return {
        "connectivity_bound": found.connectivity,
        "power_bound_mw": None if others else found.power * scenario.radio.max_power_mw,
    }
