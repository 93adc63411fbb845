"""What run.json says of a run before it is played."""

from typing import Any

from emulator.building.movement import input_files
from emulator.building.world import World
from emulator.channel.fading import JakesFading
from emulator.common.processor import processor
from emulator.common.units import NS_PER_S
from emulator.common.version import FORMAT_VERSION, versions
from emulator.inputs.files import sha256


def run_info(world: World) -> dict[str, Any]:
    scenario = world.scenario
    return {
        "tool": "beamcast",
        "format_version": FORMAT_VERSION,
        "status": "running",
        "scenario": _stored_keys(world),
        "derived": [key for key in world.settled if _is_derived(world, key)],
        "packet_bits": scenario.packet_bits,
        "data_ms": world.timetable.duration_ns / 1e6,
        "airtimes_ms": world.access.airtimes_ms,
        "bounds": world.access.bounds()[0]._asdict(),
        "coherence_frames": _coherence_frames(world),
        "inputs": {str(file): sha256(file) for file in input_files(scenario).values()},
        "versions": versions(),
        "processor": processor(),
        "simulate_s": None,
    }


def _is_derived(world: World, key: str) -> bool:
    """Whether the run has put a value of its own in place of a default."""
    asked = world.scenario.value(key)
    is_default = "." in key and key not in world.scenario.typed_keys
    return asked is None or (is_default and asked != world.settled[key])


def _stored_keys(world: World) -> dict[str, Any]:
    """With no value left open, and each twin key in both its spellings."""
    keys = world.scenario.model_dump(mode="json", exclude={"variants"})
    for key, value in world.settled.items():
        section, _, name = key.rpartition(".")
        (keys[section] if section else keys)[name] = value
    return keys


def _coherence_frames(world: World) -> float:
    """For how many frames the fading stays alike: 1 or more, and at most the whole run."""
    fading, timetable = world.access.site.channel.fading, world.timetable
    if not isinstance(fading, JakesFading):
        return 1.0
    coherence_s = fading.coherence_s(world.movement.tracks.speed_percentile(95))
    return max(1.0, min(timetable.ticks, coherence_s * NS_PER_S / timetable.period_ns))
