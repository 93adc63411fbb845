"""Runs that differ in one key, on the same channels."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from emulator.common.errors import InputError
from emulator.common.version import FORMAT_VERSION
from emulator.experiments.building.world import build_world
from emulator.experiments.progress import Progress
from emulator.experiments.running import play
from emulator.results.folders import RUN_ENTRIES, claim_folder, slug
from emulator.results.metrics import paired_differences
from emulator.results.per_packet import packet_differences, packet_memory, packet_table
from emulator.results.reading import Comparison
from emulator.results.tables import COMPARISON_FILE
from emulator.results.writer import write_json
from emulator.scenario.access_keys import FORWARDING
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario


def usual_axis(scenario: Scenario) -> dict[str, Sequence[Any]]:
    """What is compared if nothing is asked for."""
    if scenario.variants:
        return {"variant": list(scenario.variants)}
    if scenario.access.method == "csma":
        return {"access.forwarding": FORWARDING}
    return {"csi.mode": ("ocsi", "lpcsi", "gpcsi")}


def compare_scenario(
    scenario: Scenario,
    key: str,
    values: Sequence[Any],
    out: str | os.PathLike[str] | None,
    force: bool,
    progress: Progress,
) -> Comparison:
    if len(values) < 2:
        raise InputError(f"a comparison over {key} needs two or more values.")
    labels = [slug(os.path.basename(str(value))) for value in values]
    if len(set(labels)) < len(labels):
        labels = [f"{number}-{label}"[:80] for number, label in enumerate(labels, start=1)]
    worlds = [build_world(load_scenario(scenario, {key: value})) for value in values]
    entries = [f"{label}/{entry}" for label in labels for entry in RUN_ENTRIES]
    info: dict[str, Any] = {
        "tool": "beamcast",
        "format_version": FORMAT_VERSION,
        "status": "running",
        "key": key,
        "runs": labels,
        "differences": [],
        "packet_differences": [],
    }
    inputs = [file for world in worlds for file in world.scenario.files.values()]
    with claim_folder(out, scenario.name, [COMPARISON_FILE, *entries], force, inputs) as folder:
        write_json(folder / COMPARISON_FILE, info)
        try:
            runs = {
                label: play(world, folder / label, label, progress)
                for label, world in zip(labels, worlds, strict=True)
            }
        except BaseException:
            with suppress(OSError):
                write_json(folder / COMPARISON_FILE, {**info, "status": "interrupted"})
            raise
        frames = {label: run.table("frames", ["connected"]) for label, run in runs.items()}
        memory = max(run.info["coherence_frames"] for run in runs.values())
        packets = {label: packet_table(run.path, run.info) for label, run in runs.items()}
        info["differences"] = paired_differences(frames, memory)
        info["packet_differences"] = packet_differences(
            packets, max(packet_memory(run.info) for run in runs.values())
        )
        info["status"] = "complete"
        write_json(folder / COMPARISON_FILE, info)
    return Comparison(folder)
