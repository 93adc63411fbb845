"""The analytic bounds of a world, where its assumptions hold."""

from emulator.channel.truth import Snapshot
from emulator.common.errors import warn
from emulator.experiments.building.world import build_world
from emulator.phy.belief import sinr_threshold
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.tree.planning import TreeSetup
from emulator.processes.world import World
from emulator.scenario.schema import Scenario
from emulator.theory.bounds import rayleigh_bounds


def scenario_bounds(scenario: Scenario) -> dict[str, float | None]:
    world = build_world(scenario)
    if reason := _why_no_bounds(world):
        warn(f"the bounds do not apply: {reason}.")
    return bounds(world)


def _why_no_bounds(world: World) -> str | None:
    scenario = world.scenario
    if not isinstance(world.access, ScheduledSetup):
        return "they are for scheduled access"
    if not isinstance(world.access.method, TreeSetup):
        return "they are for a tree, and relay has none"
    if world.timetable.duration_ns != scenario.frame.duration_ns:
        return "they leave no time for control"
    if scenario.coding != "shannon":
        return 'they need radio.coding = "shannon"'
    if scenario.mobility.model != "static":
        return "they need a fixed tree, and these nodes move"
    if world.access.method.policy.follows_fading:
        return "they need a fixed tree, and this one follows the channel"
    if scenario.channel.fading != "block":
        return 'they need a new channel in each frame: channel.fading = "block"'
    if not world.access.first_tree:
        return "the tree has no links"
    if _now(world).conditions(world.access.first_tree.tx, world.access.first_tree.rx).rice_k.any():
        return "they need Rayleigh fading: channel.rice_k = 0"
    return None


def _now(world: World) -> Snapshot:
    return world.channel.at(0, 0, world.movement.tracks.present(0))


def bounds(world: World) -> dict[str, float | None]:
    """When Ns is searched, connectivity is bounded at the fewest slots, and power not at all."""
    if _why_no_bounds(world) or not isinstance(world.access, ScheduledSetup):
        return {"connectivity_bound": None, "power_bound_mw": None}
    scenario, tree = world.scenario, world.access.first_tree
    mean_snr = _now(world).mean_snr(tree.tx, tree.rx)
    slots, *others = world.access.slot_counts
    threshold = sinr_threshold(slots, scenario.rate_bps_hz)
    found = rayleigh_bounds(mean_snr, scenario.radio.antennas, slots, threshold)
    return {
        "connectivity_bound": found.connectivity,
        "power_bound_mw": None if others else found.power * scenario.radio.max_power_mw,
    }
