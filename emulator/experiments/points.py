"""One point of a sweep, run wherever there is a core for it."""

import gzip
import io
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from emulator.common.errors import BeamcastWarning, InputError
from emulator.common.version import VERSION
from emulator.experiments.building.world import build_world
from emulator.experiments.progress import Silent
from emulator.experiments.running import play
from emulator.inputs.files import open_input
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario


class Point(NamedTuple):
    keys: dict[str, Any]  # the swept keys, and the seed
    scenario: Scenario


class Finding(NamedTuple):
    """A point's summary, or why it has none."""

    summary: dict[str, Any] | None
    error: str | None = None
    warnings: tuple[str, ...] = ()


def run_point(scenario: Scenario, scratch: str | None = None) -> Finding:
    """Only the summary is kept; the logs go to a temporary folder under `scratch`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BeamcastWarning)
        try:
            with tempfile.TemporaryDirectory(prefix="beamcast-", dir=scratch) as folder:
                world = build_world(scenario)
                summary = play(world, Path(folder), "", Silent(), with_inputs=False).summary
        except Exception as error:
            return failure(error)
    told = (str(w.message) for w in caught if issubclass(w.category, BeamcastWarning))
    return Finding(summary, None, tuple(told))


def run_point_elsewhere(scenario: Scenario, packed: Mapping[str, bytes], version: str) -> Finding:
    """On a machine that may have neither the scenario's files nor the same beamcast.

    packed: the content of each file, by its key.
    """
    if version != VERSION:
        return Finding(None, f"a worker has beamcast {VERSION}, not {version}.")
    with tempfile.TemporaryDirectory(prefix="beamcast-") as folder:
        copies = {key: Path(folder, key + scenario.files[key].suffix) for key in packed}
        for key, copy in copies.items():
            copy.write_bytes(packed[key])
        # A value may have more than the path in it, as in file.py:Class.
        moved = {
            k: scenario.value(k).replace(str(scenario.files[k]), str(copies[k])) for k in copies
        }
        summary, error, told = run_point(load_scenario(scenario, moved))

    def renamed(message: str) -> str:
        for key, copy in copies.items():
            message = message.replace(str(copy), str(scenario.files[key]))
        return message

    return Finding(summary, error and renamed(error), tuple(map(renamed, told)))


def pack_file(path: Path) -> bytes:
    """Gzipped, which every reader here unpacks by itself."""
    packed = io.BytesIO()
    with (
        open_input(path) as source,
        gzip.GzipFile(fileobj=packed, mode="wb", compresslevel=1) as to,
    ):
        shutil.copyfileobj(source, to)
    return packed.getvalue()


def failure(error: BaseException) -> Finding:
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Finding(None, " ".join(message.split()))
