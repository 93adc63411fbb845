"""One point of a sweep, run wherever there is a core for it."""

import gzip
import io
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from emulator.common.errors import BeamcastWarning, InputError
from emulator.common.files import open_input
from emulator.common.version import VERSION
from emulator.experiments.progress import Silent
from emulator.experiments.running import run_scenario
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
                summary = run_scenario(scenario, folder, False, Silent()).summary
        except Exception as error:
            return failure(error)
    told = (str(w.message) for w in caught if issubclass(w.category, BeamcastWarning))
    return Finding(summary, None, tuple(told))


def run_point_elsewhere(scenario: Scenario, packed_file: bytes | None, version: str) -> Finding:
    """On a machine that may have neither the scenario's file nor the same beamcast."""
    if version != VERSION:
        return Finding(None, f"a worker has beamcast {VERSION}, not {version}.")
    if packed_file is None or scenario.input_file is None:
        return run_point(scenario)
    with tempfile.TemporaryDirectory(prefix="beamcast-") as folder:
        copy = Path(folder, scenario.input_file.name)
        copy.write_bytes(packed_file)
        summary, error, told = run_point(load_scenario(scenario, {"mobility.file": copy}))

    def renamed(message: str) -> str:
        return message.replace(str(copy), str(scenario.input_file))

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
