"""Running experiments from Python."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from typing import Any

from emulator.common.errors import InputError
from emulator.common.limits import MOST_SWEEP_POINTS
from emulator.common.progress import Progress
from emulator.experiments.capacity import find_capacity, target_of, values_of
from emulator.experiments.cluster import Cluster
from emulator.experiments.comparing import compare_scenario, usual_axis
from emulator.experiments.running import run_scenario
from emulator.experiments.sweeping import sweep_scenario
from emulator.experiments.workers import Cores
from emulator.results.capacity import Capacity
from emulator.results.reading import Comparison, Run, Sweep
from emulator.scenario.classes import with_class_names, with_classes
from emulator.scenario.loading import ScenarioLike, load_scenario
from emulator.scenario.schema import Scenario
from emulator.scenario.section import plain_values
from emulator.storage.tables import CURVES_FILE
from emulator.views.progress import ProgressBars
from emulator.views.progress_calls import Callback, NotebookBars, ProgressCalls, in_notebook


def run(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    progress: bool | Callback = False,
) -> Run:
    """Run a scenario, and return its stored results.

    scenario: a Scenario, a dict of keys, a TOML file or the name of a bundled scenario.
    out: the folder for the results. By default, a new one under `runs/`.
    force: replace beamcast results that are already there.
    progress: True for a bar, on standard error or in a notebook. Or a function, which is called
        with a label, how many frames or points are done, and of how many (None if not known).
    """
    with _progress(progress) as shown:
        return run_scenario(load_scenario(scenario), out, force, shown)


def compare(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    over: Mapping[str, Iterable[Any]] | None = None,
    jobs: int | None = None,
    force: bool = False,
    progress: bool | Callback = False,
) -> Comparison:
    """Play several runs on the same channels. Arguments are as for `run`.

    over: the key to compare on, and its values, such as {"radio.antennas": [2, 4]}. By default,
        the scenario's variants; with none, the three CSI modes, or the three forwarding rules.
    jobs: how many runs are played at once. By default one for each core, or one in all if a run
        has a class of your own.
    """
    _check_jobs(jobs)
    scenario = load_scenario(scenario)
    scenario, axes = _axes(scenario, usual_axis(scenario) if over is None else over)
    if len(axes) != 1:
        raise InputError("a comparison is over one key. For several, use a sweep.")
    ((key, values),) = axes.items()
    with _progress(progress) as shown:
        return compare_scenario(scenario, key, values, out, force, shown, jobs)


def sweep(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    over: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    jobs: int | None = None,
    cluster: str | None = None,
    force: bool = False,
    progress: bool | Callback = False,
) -> Sweep:
    """Run every combination of some keys' values. Arguments are as for `run`.

    If `out` holds part of the same sweep, only the rest is run. A point that fails is warned of
    and listed in the result's `failures`.

    over: dotted keys and their values, such as {"frame.slots": range(3, 9)}.
    seeds: how many, counting up from the scenario's.
    jobs: processes on this machine. By default, one for each core.
    cluster: the address of a Dask scheduler, to run the points on its workers.
    force: start again, whatever is stored.
    """
    if jobs is not None and (jobs < 1 or cluster):
        raise InputError("--jobs must be 1 or more, and does not go with --cluster.")
    workers = Cluster(cluster) if cluster else Cores(jobs)
    with _progress(progress) as shown:
        scenario, axes = _axes(load_scenario(scenario), over or {})
        results = sweep_scenario(scenario, axes, seeds, out, force, workers, shown)
    _save_curves(results)
    return results


def capacity(
    scenario: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    over: Mapping[str, Iterable[float]],
    measure: str = "beacon_prr",
    at_least: float | None = None,
    at_most: float | None = None,
    tolerance: float = 0.05,
    seeds: int = 1,
    jobs: int | None = None,
    force: bool = False,
    progress: bool | Callback = False,
) -> Capacity:
    """Find the largest value of a key at which a measure holds. Arguments are as for `sweep`.

    If it holds only at the top of the range, the smallest such value is found. Every value that is
    tried is stored as a point of a sweep, so the same `out` goes on where a search has stopped.

    over: one key, with the two ends of its range, such as {"mobility.nodes": (10, 500)}; or with
        a list of all the values that may be tried.
    measure: a number of the summary, whose mean over the seeds must be `at_least` or `at_most`.
    tolerance: the search ends within this share of the answer; of the range, if that reaches 0.
    """
    _check_jobs(jobs)
    scenario, axes = _axes(load_scenario(scenario), over)
    if len(axes) != 1:
        raise InputError("a search is over one key, as in --over mobility.nodes=10,500.")
    ((key, given),) = axes.items()
    target, values = (
        target_of(measure, at_least, at_most),
        values_of(scenario, key, given, tolerance),
    )
    with _progress(progress) as shown:

        def sweep_over(tried: Sequence[float]) -> Sweep:
            nonlocal out, force
            results = sweep_scenario(scenario, {key: tried}, seeds, out, force, Cores(jobs), shown)
            out, force = results.path, False
            return results

        found = find_capacity(key, values, target, sweep_over)
    _save_curves(found.sweep)
    return found


def _check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be 1 or more.")


def _save_curves(results: Sweep) -> None:
    if len(results.results):
        from emulator.views.figures import catalogue, style  # matplotlib is slow to import

        style.save(catalogue.draw_figure(results), results.path / CURVES_FILE, "png")


def _axes(
    scenario: Scenario, over: Mapping[str, Iterable[Any]]
) -> tuple[Scenario, dict[str, Sequence[Any]]]:
    """With plain values. A class among them gets a name, and the scenario keeps it."""
    if not isinstance(over, Mapping) or not all(
        isinstance(values, Iterable) and not isinstance(values, str) for values in over.values()
    ):
        raise InputError('over takes keys and lists of values, as in {"radio.antennas": [2, 4]}.')
    classes, axes = dict(scenario.classes), dict[str, Sequence[Any]]()
    for key, values in over.items():
        named = [with_class_names(v, classes, key) for v in islice(values, MOST_SWEEP_POINTS + 1)]
        try:
            axes[key] = plain_values(named)
        except TypeError:
            raise InputError(f"over: {key} takes numbers, strings, lists and classes.") from None
    return with_classes(scenario, classes), axes


def _progress(asked: bool | Callback) -> AbstractContextManager[Progress]:
    if callable(asked):
        return nullcontext(ProgressCalls(asked))
    if asked and in_notebook():
        return nullcontext(ProgressCalls(NotebookBars(), print))
    return ProgressBars() if asked else nullcontext(Progress())
