"""What the points of a sweep say of the largest value at which a measure holds."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from emulator.results.reading import Sweep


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
    """The result of a search. `sweep` has every value that was tried."""

    key: str
    target: Target
    sweep: Sweep

    def __repr__(self) -> str:
        return f"<Capacity {self.sweep.path}: {self.key} = {self.value}>"

    @property
    def value(self) -> float | None:
        """The largest at which the mean over the seeds holds; None if it fails at the lowest."""
        return self._last_before_a_gap(self.target.is_met(self._rows[self.target.measure]))

    @property
    def fails_at(self) -> float | None:
        """The lowest at which it does not hold; None if it holds to the end of the range."""
        return self._first(~self.target.is_met(self._rows[self.target.measure]))

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """The last value at which the whole 95 % interval holds, and the first where none does."""
        target, rows = self.target, self._rows
        low, high = (rows[f"{target.measure}_ci_{end}"] for end in ("low", "high"))
        worst, best = (low, high) if target.is_least else (high, low)
        return self._last_before_a_gap(target.is_met(worst)), self._first(target.is_missed(best))

    @property
    def _rows(self) -> pd.DataFrame:
        return self.sweep.summary.sort_values(self.key)

    def _first(self, marks: "pd.Series[bool]") -> float | None:
        return min(self._rows[self.key][marks].tolist(), default=None)

    def _last_before_a_gap(self, marks: "pd.Series[bool]") -> float | None:
        return max(self._rows[self.key][marks.cummin()].tolist(), default=None)
