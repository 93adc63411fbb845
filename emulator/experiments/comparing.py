"""Runs that differ in one key, on the same channels."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import loky

from emulator.building.world import build_world
from emulator.common.errors import InputError
from emulator.common.progress import Progress
from emulator.common.version import FORMAT_VERSION
from emulator.experiments.parallel_runs import play_all
from emulator.measures.accounts import accounts_of
from emulator.measures.differences import paired_differences
from emulator.results.reading import Comparison, Run
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario
from emulator.storage.folders import claim_folder, run_entries, slug
from emulator.storage.tables import COMPARISON_FILE
from emulator.storage.writer import write_json


def usual_axis(scenario: Scenario) -> dict[str, Sequence[Any]]:
    """What is compared if nothing is asked for."""
    if scenario.variants:
        return {"variant": list(scenario.variants)}
    return dict(scenario.method.compared)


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
    has_class = any(world.scenario.code for world in worlds)
    jobs = jobs or (1 if has_class else loky.cpu_count())
    entries = [f"{label}/{entry}" for label in labels for entry in run_entries()]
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
        runs = {label: accounts_of(folder / label, Run(folder / label).info) for label in labels}
        info |= {**paired_differences(runs), "status": "complete"}
        write_json(folder / COMPARISON_FILE, info)
    return Comparison(folder)
