"""A grid of runs, stored point by point, so that it can stop and go on."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import product
from typing import Any

from emulator.building.movement import input_files
from emulator.building.world import build_world
from emulator.common.errors import BeamcastWarning, InputError, warn
from emulator.common.limits import MOST_SWEEP_POINTS
from emulator.common.progress import Progress
from emulator.common.version import VERSION
from emulator.experiments.points import Point
from emulator.experiments.workers import Workers
from emulator.inputs.files import sha256
from emulator.results.reading import Sweep
from emulator.results.sweep_store import SweepStore
from emulator.scenario.classes import class_digest, with_main_classes
from emulator.scenario.layers import dotted_keys, value_of
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario, file_keys


def sweep_scenario(
    scenario: Scenario,
    over: Mapping[str, Sequence[Any]],
    seeds: int,
    out: str | os.PathLike[str] | None,
    force: bool,
    workers: Workers,
    progress: Progress,
) -> Sweep:
    points = _grid(scenario, over, seeds)
    _warn_of_one_traffic(points)
    store = SweepStore(out, _describe(scenario, points), force)
    missing = [point for point in points if not store.has(point.keys)]
    with closing(workers):
        if missing:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BeamcastWarning)  # each point gives its own
                if len(missing) == len(points):
                    _check_that_one_can_run(points)
                workers.prepare(missing, progress)
        with store.filling([point.keys for point in points]):
            if len(missing) < len(points):
                progress.note(f"{len(points) - len(missing)} of {len(points)} points are stored.")
            if missing:
                _run(missing, workers, store, progress)
    return Sweep(store.folder)


def _run(points: list[Point], workers: Workers, store: SweepStore, progress: Progress) -> None:
    progress.begin("points", len(points))
    told: set[str] = set()
    try:
        with closing(workers.run(points)) as results:
            for point, result in results:
                if result.summary is None:
                    store.add_failure(point.keys, str(result.error))
                    warn(f"{store.label(point.keys)} failed: {result.error}")
                else:
                    store.add(point.keys, result.summary)
                for message in sorted(set(result.warnings) - told):
                    warn(f"{store.label(point.keys)}: {message}")
                told.update(result.warnings)
                progress.advance()
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Run it again with -o {store.folder} to go on.") from None


def _grid(scenario: Scenario, over: Mapping[str, Sequence[Any]], seeds: int) -> list[Point]:
    if seeds < 1:
        raise InputError(f"--seeds {seeds}: a sweep needs at least one seed.")
    if seeds > 1 and "seed" in over:
        raise InputError("--seeds and --over seed say the same thing. Give one of them.")
    axes = {key: values for key, values in over.items() if key != "seed"}
    axes["seed"] = over.get("seed", range(scenario.seed, scenario.seed + min(seeds, 2**62)))
    if (size := math.prod(map(len, axes.values()))) > MOST_SWEEP_POINTS:
        raise InputError(
            f"this sweep has {size} points or more, and the limit is {MOST_SWEEP_POINTS}. Split it."
        )
    for key, values in axes.items():
        if not values or len(set(map(_sameness, values))) < len(values):
            raise InputError(f"--over {key} needs one or more values, all different.")
    grid = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    return [Point(keys, with_main_classes(load_scenario(scenario, keys))) for keys in grid]


def _warn_of_one_traffic(points: list[Point]) -> None:
    scenario = points[0].scenario
    has_seeds = len({point.keys["seed"] for point in points}) > 1
    is_varied = (
        "mobility.sumo_seed" in points[0].keys or scenario.value("mobility.sumo_seed") == "seed"
    )
    if has_seeds and scenario.mobility.model == "sumo" and not is_varied:
        warn(
            "all seeds share one run of SUMO's traffic, so the intervals leave out how traffic "
            'varies. Set mobility.sumo_seed = "seed" to vary it too.'
        )


def _sameness(value: Any) -> Any:
    return value if isinstance(value, int | float) else repr(value)


def _describe(scenario: Scenario, points: list[Point]) -> dict[str, Any]:
    """All that must be the same for stored points and new ones to belong in one table."""
    keys = list(points[0].keys)
    stored = scenario.model_dump(mode="json", exclude={"name", "description"})
    fixed = {key: value_of(stored, key) for key in dotted_keys(stored)}
    # A sweep may go on with more variants, and only those that it plays must stay the same.
    played = {f"variants.{point.keys.get('variant')}" for point in points}
    fixed = {k: v for k, v in fixed.items() if k in played or not k.startswith("variants.")}
    if "frame.duration_ms" not in keys:
        fixed["frame.period_ms"] = scenario.frame.period_ns / 1e6
    # A file is known by its place in the sweep, not by its path: it may move if it stays the same.
    inputs = {}
    for point in {tuple(point.scenario.files.values()): point for point in points}.values():
        for name, file in input_files(point.scenario).items():
            swept = point.keys.get(name if name in point.scenario.files else "mobility.file")
            swept = swept or point.keys.get("variant")
            inputs[f"{name} at {swept}" if swept else name] = sha256(file)
    for point in points:
        given = point.scenario.classes
        for name in set(point.scenario.code.values()) & given.keys() - inputs.keys():
            inputs[name] = class_digest(given[name])
    fixed |= {key: "a file" for key in file_keys(scenario.types) if key in scenario.files}
    fixed |= {key: os.path.basename(name) for key, name in scenario.code.items()}
    return {
        "name": scenario.name,
        "version": VERSION,
        "keys": keys,
        "fixed": {key: value for key, value in fixed.items() if key not in keys},
        "inputs": inputs,
    }


def _check_that_one_can_run(points: list[Point]) -> None:
    """A fault of some points is theirs alone. A fault of all of them is bad input."""
    errors = []
    for point in points:
        try:
            build_world(point.scenario)
        except InputError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
