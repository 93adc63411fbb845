"""One point of a sweep, run wherever there is a core for it."""

import gzip
import io
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from emulator.building.movement import input_files, rewritten_inputs
from emulator.building.world import build_world
from emulator.common.errors import InputError, collected_warnings
from emulator.common.progress import Progress
from emulator.common.version import VERSION
from emulator.experiments.running import play
from emulator.inputs.files import open_input
from emulator.mobility.sumo import sumo_inputs
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario


class Point(NamedTuple):
    keys: dict[str, Any]  # the swept keys, and the seed
    scenario: Scenario


class PointResult(NamedTuple):
    """A point's summary, or why it has none."""

    summary: dict[str, Any] | None
    error: str | None = None
    warnings: tuple[str, ...] = ()


def run_point(scenario: Scenario, scratch: str | None = None) -> PointResult:
    """Only the summary is kept; the logs go to a temporary folder under `scratch`."""
    with collected_warnings() as told:
        try:
            with tempfile.TemporaryDirectory(prefix="beamcast-", dir=scratch) as folder:
                world = build_world(scenario)
                summary = play(world, Path(folder), "", Progress(), with_inputs=False).summary
        except Exception as error:
            return failure(error)
    return PointResult(summary, None, tuple(told))


def places_on_worker(scenario: Scenario) -> dict[Path, str]:
    """A relative path for each file. SUMO's name each other, so they keep their places."""
    places = {file: key + file.suffix for key, file in scenario.files.items()}
    if scenario.drives_live:
        config, *named = sumo_inputs(scenario.files["mobility.file"])
        root = os.path.commonpath([file.parent for file in (config, *named)])
        of_sumo = {scenario.files["mobility.file"]: config, **{file: file for file in named}}
        places |= {
            own: f"sumo/{file.relative_to(root).as_posix()}" for own, file in of_sumo.items()
        }
    return places


def run_point_elsewhere(
    scenario: Scenario, packed: Mapping[str, tuple[str, bytes]], version: str
) -> PointResult:
    """On a machine that may have neither the scenario's files nor the same beamcast.

    packed: by each file's own path, its place here and its content.
    """
    if version != VERSION:
        return PointResult(None, f"a worker has beamcast {VERSION}, not {version}.")
    with tempfile.TemporaryDirectory(prefix="beamcast-") as folder:
        for place, content in packed.values():
            (copy := Path(folder, place)).parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(gzip.decompress(content) if place.startswith("sumo/") else content)
        copies = {key: Path(folder, packed[str(file)][0]) for key, file in scenario.files.items()}
        # A value may have more than the path in it, as in file.py:Class.
        moved = {
            k: scenario.value(k).replace(str(scenario.files[k]), str(copies[k])) for k in copies
        }
        summary, error, told = run_point(load_scenario(scenario, moved))

    def renamed(message: str) -> str:
        for key, copy in copies.items():
            message = message.replace(str(copy), str(scenario.files[key]))
        return message

    return PointResult(summary, error and renamed(error), tuple(map(renamed, told)))


def packed_files(scenario: Scenario, files: Iterable[Path]) -> dict[Path, bytes]:
    """Gzipped, which every reader here unpacks by itself."""
    rewritten = rewritten_inputs(scenario, [*map(Path.resolve, input_files(scenario).values())])
    return {
        file: gzip.compress(rewritten[file.resolve()])
        if file.resolve() in rewritten
        else _packed(file)
        for file in files
    }


def _packed(path: Path) -> bytes:
    packed = io.BytesIO()
    with (
        open_input(path) as source,
        gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=1) as to,
    ):
        shutil.copyfileobj(source, to)
    return packed.getvalue()


def failure(error: BaseException) -> PointResult:
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return PointResult(None, " ".join(message.split()))
