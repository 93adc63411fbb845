"""Running experiments from Python."""

import os
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from emulator.common.errors import InputError
from emulator.experiments.comparing import CSI_MODES, compare_scenario
from emulator.experiments.progress import Progress, Silent
from emulator.experiments.running import run_scenario
from emulator.results.reading import Comparison, Run
from emulator.scenario.loading import ScenarioLike, load_scenario
from emulator.views.progress import ProgressBars


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    progress: bool = False,
) -> Run:
    """Run a scenario, and return its stored results.

    scenario: a Scenario, a TOML file or the name of a bundled scenario.
    out: the folder for the results. By default, a new one under `runs/`.
    force: replace beamcast results that are already there.
    progress: show a progress bar on standard error.
    """
    with _progress(progress) as shown:
        return run_scenario(load_scenario(scenario), out, force, shown)


def compare(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    over: Mapping[str, Iterable[Any]] | None = None,
    force: bool = False,
    progress: bool = False,
) -> Comparison:
    """Run OCSI, LPCSI and GPCSI on the same channels. Arguments are as for `run`.

    over: one other key to compare on, and its values, such as {"radio.antennas": [2, 4]}.
    """
    if over is not None and len(over) != 1:
        raise InputError("a comparison is over one key. For several, use a sweep.")
    key, values = next(iter(over.items())) if over else CSI_MODES
    with _progress(progress) as shown:
        return compare_scenario(load_scenario(scenario), key, list(values), out, force, shown)


def _progress(shown: bool) -> AbstractContextManager[Progress]:
    return ProgressBars() if shown else nullcontext(Silent())
