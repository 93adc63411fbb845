"""Playing a run that a report only takes figures from."""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import emulator


@contextmanager
def temporary_run(
    scenario: str | emulator.Scenario, keys: Mapping[str, Any], trace: Path | None = None
) -> Iterator[emulator.Run]:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", emulator.BeamcastWarning)
        yield emulator.run(emulator.load_scenario(scenario, keys, trace=trace), folder)
