"""What a scenario amounts to, found without running it."""

import math

from emulator.common.units import NS_PER_S
from emulator.experiments.building.world import build_world
from emulator.phy.belief import sinr_threshold
from emulator.scenario.schema import Scenario


def check_scenario(scenario: Scenario) -> dict[str, str]:
    """Raise InputError for whatever would stop a run; else return its main facts, in words."""
    world = build_world(scenario)
    tracks, timetable = world.movement.tracks, world.timetable
    tree = world.access.first_tree
    slots, *more = world.access.controller.framing.slot_counts(tree)
    start_s = world.movement.start_ns / NS_PER_S
    threshold_db = 10 * math.log10(sinr_threshold(slots, scenario.stream.rate_bps_hz))
    facts = {
        "nodes": f"{len(tracks.present(0))} at the start; source {world.scenario.network.source}",
        "network": _size(scenario, len(tree) + 1, len(tracks.present(0))),
        "frames": f"{timetable.frames} of {scenario.frame.duration_ms:g} ms, every "
        f"{world.scenario.frame.period_ms:g} ms, from {start_s:g} s",
        "threshold": f"{threshold_db:.1f} dB in {slots} slots" + (", or more" if more else ""),
        "packets": f"{scenario.packet_bits:.0f} bits, {scenario.stream.load:g} a frame",
    }
    if scenario.mobility.model == "static":
        facts["tree"] = (
            f"{len(tree)} links, depth {max(tree.hops.values())}, fewest slots {tree.fewest_slots}"
        )
    return facts


def _size(scenario: Scenario, members: int, present: int) -> str:
    size = f"{min(members, present)} of those {present} nodes"
    if members >= present:
        return size
    key = "network.edges" if scenario.network.routing == "explicit" else "network.range_m"
    return f"{size}; {key} leaves out the others"
