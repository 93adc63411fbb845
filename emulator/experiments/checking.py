"""What a scenario amounts to, found without running it."""

import math

from emulator.common.units import NS_PER_S
from emulator.experiments.building.unused_keys import of_other_method
from emulator.experiments.building.world import build_world
from emulator.phy.slot_coding import CodedSlots
from emulator.processes.csma.access import CsmaSetup
from emulator.processes.csma.medium import frame_format
from emulator.processes.scheduled.access import ScheduledSetup
from emulator.processes.scheduled.tree.planning import TreeSetup
from emulator.processes.world import World
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario


def check_scenario(asked: Scenario) -> dict[str, str]:
    """Raise InputError for whatever would stop a run; else return its main facts, in words."""
    world = build_world(asked)
    scenario, movement, timetable = world.scenario, world.movement, world.timetable
    present = len(movement.tracks.present(0))
    if isinstance(world.access, ScheduledSetup):
        members, own = len(world.access.first_tree) + 1, _of_scheduled(scenario, world.access)
        length = f"{timetable.frames} of {scenario.frame.duration_ms:g} ms, every"
        if world.access.timetable.on_demand:
            length = (
                f"of {scenario.frame.duration_ms:g} ms on demand, for {timetable.frames} periods of"
            )
    else:
        members, own = _members(world, world.access), _of_csma(scenario, world.access)
        length = f"{timetable.frames}, one every"
    if timetable.is_open_ended:
        length = "until SUMO ends, one period every"
    start_s = movement.start_ns / NS_PER_S
    facts = {
        "nodes": f"{present} at the start; source {movement.tracks.names[world.source]}",
        "network": _size(scenario, members, present),
        "frames": f"{length} {timetable.period_ns / 1e6:g} ms, from {start_s:.15g} s",
        "packets": f"{scenario.packet_bits:.0f} bits, {scenario.load:g} a frame",
        **own,
    }
    if unused := of_other_method(asked):
        facts["not used"] = ", ".join(unused)
    if asked.variants:
        facts["variants"] = ", ".join(asked.variants)
    for name in asked.variants:
        build_world(load_scenario(asked, {"variant": name}))
    return facts


def _of_scheduled(scenario: Scenario, setup: ScheduledSetup) -> dict[str, str]:
    tree, coding = setup.first_tree, setup.method.coding
    slots, *more = setup.slot_counts
    threshold = f"{10 * math.log10(coding.threshold(slots)):.1f} dB in {slots} slots"
    if isinstance(coding, CodedSlots):
        threshold += f" at {coding.rate_mbps(slots):g} Mbit/s"
    facts = {"threshold": threshold + (", or more" if more else "")}
    if (data_ns := setup.timetable.duration_ns) < scenario.frame.duration_ns:
        facts["control"] = f"leaves {data_ns / 1e6:.3g} ms of each frame for data"
    if scenario.mobility.model == "static" and isinstance(setup.method, TreeSetup):
        facts["tree"] = (
            f"{len(tree)} links, depth {max(tree.hops.values())}, fewest slots {tree.fewest_slots}"
        )
    return facts


def _of_csma(scenario: Scenario, setup: CsmaSetup) -> dict[str, str]:
    frame, beacons = frame_format(setup.phy, setup.message_bytes), scenario.beacons
    facts = {
        "airtime": f"{frame.airtime_ns / 1e6:g} ms at {setup.phy.rate_mbps:g} Mbit/s; half get "
        f"through at {10 * math.log10(frame.needed_sinr):.1f} dB"
    }
    if beacons.rate_hz:
        share = beacons.rate_hz * frame_format(setup.phy, beacons.bytes).airtime_ns / NS_PER_S
        facts["beacons"] = (
            f"{beacons.bytes} bytes at {beacons.rate_hz:g} Hz: {share:.2%} of the time, each"
        )
    return facts


def _members(world: World, setup: CsmaSetup) -> int:
    tracks = world.movement.tracks
    nodes = tracks.present(time_ns := max(0, int(tracks.enter_ns[world.source])))
    xy = tracks.poses(nodes, time_ns).xy
    return int(setup.admission.admits(nodes, xy, xy[nodes == world.source]).sum())


def _size(scenario: Scenario, members: int, present: int) -> str:
    size = f"{min(members, present)} of those {present} nodes"
    if members >= present:
        return size
    key = "network.edges" if scenario.network.routing == "explicit" else "network.range_m"
    return f"{size}; {key} leaves out the others"
