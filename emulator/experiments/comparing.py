"""Runs that differ in one key, on the same channels."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import loky

from emulator.common.errors import InputError
from emulator.common.version import FORMAT_VERSION
from emulator.experiments.building.world import build_world
from emulator.experiments.parallel_runs import play_all
from emulator.experiments.progress import Progress
from emulator.results.folders import RUN_ENTRIES, claim_folder, slug
from emulator.results.metrics import paired_differences
from emulator.results.per_packet import (
    is_on_demand,
    packet_differences,
    packet_memory,
    packet_table,
)
from emulator.results.reading import Comparison, Run
from emulator.results.tables import COMPARISON_FILE
from emulator.results.writer import write_json
from emulator.scenario.access_keys import FORWARDING
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import CLASS_KEYS, Scenario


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
    jobs: int | None = None,
) -> Comparison:
    if len(values) < 2:
        raise InputError(f"a comparison over {key} needs two or more values.")
    labels = [slug(os.path.basename(str(value))) for value in values]
    if len(set(labels)) < len(labels):
        labels = [f"{number}-{label}"[:80] for number, label in enumerate(labels, start=1)]
    worlds = [build_world(load_scenario(scenario, {key: value})) for value in values]
    # A user's class may note things down in its module, to be read afterwards.
    has_class = any(":" in world.scenario.value(key) for world in worlds for key in CLASS_KEYS)
    jobs = jobs or (1 if has_class else loky.cpu_count())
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
            play_all(dict(zip(labels, worlds, strict=True)), folder, progress, jobs)
        except BaseException:
            with suppress(OSError):
                write_json(folder / COMPARISON_FILE, {**info, "status": "interrupted"})
            raise
        runs = {label: Run(folder / label) for label in labels}
        frames = {
            label: run.table("frames", ["time_s", "connected"]) for label, run in runs.items()
        }
        if any(is_on_demand(run.info) for run in runs.values()):
            frames = {label: table.set_index("time_s") for label, table in frames.items()}
        memory = max(run.info["coherence_frames"] for run in runs.values())
        packets = {label: packet_table(run.path, run.info) for label, run in runs.items()}
        info["differences"] = paired_differences(frames, memory)
        info["packet_differences"] = packet_differences(
            packets, max(packet_memory(run.info) for run in runs.values())
        )
        info["status"] = "complete"
        write_json(folder / COMPARISON_FILE, info)
    return Comparison(folder)
