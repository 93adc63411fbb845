"""The largest value of a key at which a measure holds, found by bisection and stored as a sweep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from emulator.common.errors import InputError
from emulator.measures.catalogue import all_measures, measure_of, suggest_measure
from emulator.results.capacity import Capacity, Target, store_search
from emulator.results.reading import Sweep
from emulator.scenario.loading import load_scenario
from emulator.scenario.schema import Scenario

Number = int | float


def target_of(measure: str, at_least: float | None, at_most: float | None) -> Target:
    known = [key for key, own in all_measures().items() if not own.is_table]
    if measure not in known:
        raise InputError(f"there is no measure '{measure}'. {suggest_measure(measure, known)}")
    if (at_least is None) == (at_most is None):
        raise InputError(f"say what {measure} must hold with one of --at-least and --at-most.")
    level = at_most if at_least is None else at_least
    if not (_is_number(level) and level is not None):
        raise InputError(f"the level that {measure} must hold is a finite number, not {level!r}.")
    if measure_of(measure).is_share and not 0 <= level <= 1:
        raise InputError(f"{measure} is a share, so its level is from 0 to 1, and not {level:g}.")
    return Target(measure, float(level), is_least=at_most is None)


@dataclass(frozen=True)
class Values:
    """Two values are the ends of a range. More are the only ones that may be tried."""

    given: Sequence[Number]  # rising
    tolerance: float
    is_whole: bool  # the key takes only whole numbers

    def between(self, holds: Number, fails: Number) -> Number | None:
        """The next to try; None if these two are close enough."""
        below, above = sorted((holds, fails))
        if len(self.given) > 2:
            inner = [value for value in self.given if below < value < above]
            return inner[len(inner) // 2] if inner else None
        low, high = self.given
        if above - below <= self.tolerance * (holds if low > 0 else high - low):
            return None
        middle = math.sqrt(holds * fails) if low > 0 else (holds + fails) / 2
        rounded = round(middle) if self.is_whole else float(f"{middle:.4g}")
        return rounded if below < rounded < above else None


def values_of(scenario: Scenario, key: str, given: Sequence[Any], tolerance: float) -> Values:
    if key == "seed":
        raise InputError("--over seed: no seed is harder than another. Use --seeds for several.")
    if not all(map(_is_number, given)) or len(set(given)) < 2:
        raise InputError(
            f"--over {key}: give a key with the two ends of its range, as in mobility.nodes=10,500."
        )
    if not (_is_number(tolerance) and 1e-3 <= tolerance <= 1):
        raise InputError(f"--tolerance {tolerance}: it is a share, from 0.001 to 1.")
    loaded = [load_scenario(scenario, {key: value}).value(key) for value in given]
    return Values(sorted(set(given)), tolerance, all(isinstance(own, int) for own in loaded))


def find_capacity(
    key: str, values: Values, target: Target, sweep: Callable[[list[Number]], Sweep]
) -> Capacity:
    """sweep: plays those of these values that are not yet stored.

    The top of the range is often the slowest to play, so it is tried last, and only if need be.
    """
    tried: list[Number] = []

    def with_value(value: Number) -> Capacity:
        tried.append(value)
        try:
            results = sweep(sorted(tried))
        except InputError as error:
            if value in values.given:
                raise
            raise InputError(f"{error} Give --over all the values that may be tried.") from None
        for failure in results.info["failures"]:
            raise InputError(
                f"{key} = {failure[key]} could not be played, so the search has stopped: "
                f"{failure['error']}"
            )
        return Capacity(key, target, results)

    lowest, highest = values.given[0], values.given[-1]
    found = with_value(lowest)
    if found.sweep.summary[target.measure].isna().all():
        raise InputError(
            f"{key} = {lowest} gives no value of {target.measure}. Choose another measure, or "
            "raise the lower end."
        )
    if found.value is None:  # the measure may improve with the key
        found = with_value(highest)
    while found.value is not None:
        fails = highest if found.fails_at is None else found.fails_at
        value = values.between(found.value, fails)
        if value is None and fails not in tried:
            value = fails
        if value is None:
            break
        found = with_value(value)
    return store_search(found)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
