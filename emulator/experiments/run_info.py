"""What run.json says of a run before it is played."""

from typing import Any

from emulator.common.processor import processor
from emulator.common.version import FORMAT_VERSION, versions
from emulator.experiments.bounds import bounds
from emulator.experiments.building.input_warnings import coherence_frames
from emulator.experiments.building.movement import input_files
from emulator.inputs.files import sha256
from emulator.phy.coding import MAC_OVERHEAD_BYTES, RATES_MBPS, airtime_us
from emulator.processes.world import World
from emulator.scenario.schema import Scenario


def run_info(world: World) -> dict[str, Any]:
    scenario = world.scenario
    return {
        "tool": "beamcast",
        "format_version": FORMAT_VERSION,
        "status": "running",
        "scenario": _stored_keys(world),
        "derived": [key for key in world.settled if scenario.value(key) is None],
        "packet_bits": scenario.packet_bits,
        "data_ms": world.timetable.duration_ns / 1e6,
        "airtimes_ms": _airtimes_ms(scenario),
        "bounds": bounds(world),
        "coherence_frames": coherence_frames(world),
        "inputs": {str(file): sha256(file) for file in input_files(scenario).values()},
        "versions": versions(),
        "processor": processor(),
        "simulate_s": None,
    }


def _stored_keys(world: World) -> dict[str, Any]:
    """With no value left open, and each twin key in both its spellings."""
    keys = world.scenario.model_dump(mode="json", exclude={"variants"})
    for key, value in world.settled.items():
        section, _, name = key.rpartition(".")
        (keys[section] if section else keys)[name] = value
    return keys


def _airtimes_ms(scenario: Scenario) -> list[float] | None:
    """Of a packet at each rate, if a real code's rates are chosen from."""
    if scenario.access.method != "scheduled" or scenario.coding == "shannon":
        return None
    size = scenario.message_bytes + MAC_OVERHEAD_BYTES
    return [airtime_us(size, rate) / 1e3 for rate in RATES_MBPS]
