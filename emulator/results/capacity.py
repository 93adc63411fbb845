"""What the points of a sweep say of how far a measure holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from emulator.results.reading import Sweep
from emulator.storage.tables import SWEEP_FILE
from emulator.storage.writer import write_json


class Target(NamedTuple):
    measure: str
    level: float
    is_least: bool  # else it is the most

    def is_met(self, values: "pd.Series[Any]") -> "pd.Series[bool]":
        """Not where there is no value."""
        return values >= self.level if self.is_least else values <= self.level

    def is_missed(self, values: "pd.Series[Any]") -> "pd.Series[bool]":
        return values.notna() & ~self.is_met(values)


@dataclass(frozen=True, repr=False)
class Capacity:
    """The result of a search. `sweep` has every value that was tried.

    The values are read from the end at which the measure holds: upwards, unless it `improves`.
    """

    key: str
    target: Target
    sweep: Sweep

    def __repr__(self) -> str:
        return f"<Capacity {self.sweep.path}: {self.key} = {self.value}>"

    @property
    def improves(self) -> bool:
        """Whether it fails at the lowest value and holds at the highest."""
        holds = self.target.is_met(self._rising[self.target.measure])
        return bool(holds.iloc[-1] and not holds.iloc[0])

    @property
    def value(self) -> float | None:
        """The last at which the mean over the seeds holds; None if it holds at neither end."""
        return self._last_before_a_gap(self.target.is_met(self._rows[self.target.measure]))

    @property
    def fails_at(self) -> float | None:
        """The first at which it does not hold; None if it holds to the end of the range."""
        return self._first(~self.target.is_met(self._rows[self.target.measure]))

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """The last value at which the whole 95 % interval holds, and the first where none does."""
        target, rows = self.target, self._rows
        low, high = (rows[f"{target.measure}_ci_{end}"] for end in ("low", "high"))
        worst, best = (low, high) if target.is_least else (high, low)
        return self._last_before_a_gap(target.is_met(worst)), self._first(target.is_missed(best))

    @cached_property
    def _rising(self) -> pd.DataFrame:
        return self.sweep.summary.sort_values(self.key)

    @property
    def _rows(self) -> pd.DataFrame:
        return self._rising[::-1] if self.improves else self._rising

    def _first(self, marks: "pd.Series[bool]") -> float | None:
        return next(iter(self._rows[self.key][marks].tolist()), None)

    def _last_before_a_gap(self, marks: "pd.Series[bool]") -> float | None:
        return next(reversed(self._rows[self.key][marks.cummin()].tolist()), None)


def store_search(found: Capacity) -> Capacity:
    """Once it has ended. Whatever next plays into the folder drops this again."""
    folder = found.sweep.path
    write_json(folder / SWEEP_FILE, {**found.sweep.info, "target": found.target._asdict()})
    return Capacity(found.key, found.target, Sweep(folder))


def stored_search(sweep: Sweep) -> Capacity | None:
    target = sweep.info.get("target")
    return Capacity(sweep.keys[0], Target(**target), sweep) if target else None
