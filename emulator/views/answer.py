"""The table that answers a scenario's question, for the terminal and the page."""

from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import pandas as pd

from emulator.measures.accounts import method_of
from emulator.measures.catalogue import COMMON, all_measures, flat_summary, leading, measure_of
from emulator.measures.differences import every_difference
from emulator.measures.measure import Measure
from emulator.results.reading import Comparison, Run
from emulator.views.choices import captions, runs_of
from emulator.views.text import interval, number

LEAST_INDEPENDENT = 5  # packets or frames of a run, for its measures to be tested at all
LEAST_PAIRS = 10
DIFFERENCES_HEADER = ["paired difference", "of", "mean", "95 % interval", "pairs"]
_MARKS = {"better": "*", "worse": "*", "different": "*", "untested": "?"}


class Cell(NamedTuple):
    value: str
    interval: str
    verdict: str = ""  # against the baseline: one of _MARKS, or nothing

    @property
    def mark(self) -> str:
        return _MARKS.get(self.verdict, "")


def cell_of(row: Mapping[Any, Any], measure: Measure) -> Cell:
    """row: a flat summary."""
    low, high = (row.get(f"{measure.key}_ci_{end}") for end in ("low", "high"))
    return Cell(number(row.get(measure.key), measure.form), interval(low, high, measure.form))


class Answer:
    def __init__(self, results: Run | Comparison) -> None:
        self.rows = {label: flat_summary(run.summary) for label, run in runs_of(results).items()}
        self.captions = dict(zip(self.rows, captions(results), strict=True))
        self._table = pd.DataFrame.from_dict(self.rows, orient="index").dropna(axis=1, how="all")
        self.measures = leading(self._table)
        own = (method_of(run.info).load("accounts").families for run in runs_of(results).values())
        keys = {m.key for family in chain(COMMON, *own) for m in family.measures} & {*self._table}
        self.measured = [m for m in all_measures().values() if m.key in keys]
        self._differences = {
            (row["figure"], row["baseline"], row["run"]): row
            for row in every_difference(results.info)
        }
        self._is_over_seeds = results.info.get("key") == "seed"  # then all differences are chance

    def baseline(self, measure: Measure) -> str:
        """The first run that has a value."""
        return str(self._table[measure.key].first_valid_index())

    def cell(self, label: str, measure: Measure) -> Cell:
        baseline, cell = self.baseline(measure), cell_of(self.rows[label], measure)
        if label == baseline or cell.value == "-" or not self._is_tested(measure):
            return cell
        if (sign := self._sign(measure, baseline, label)) is None:
            return cell._replace(verdict="untested")
        if not sign or cell.value == cell_of(self.rows[baseline], measure).value:
            return cell
        # A run that delivers less is quick and cheap for that very reason.
        if measure.better == "lower" and self._sign(measure_of("delivery_ratio"), baseline, label):
            return cell._replace(verdict="different")
        return cell._replace(
            verdict="better" if (sign > 0) == (measure.better == "higher") else "worse"
        )

    def _is_tested(self, measure: Measure) -> bool:
        baseline = self.baseline(measure)
        return any(
            self._sign(measure, baseline, run) is not None for run in self.rows if run != baseline
        )

    def _sign(self, measure: Measure, baseline: str, label: str) -> int | None:
        """1 or -1 if it is higher or lower by more than chance, else 0; None if untested."""
        key, (old, new) = measure.key, (self.rows[baseline], self.rows[label])
        size = "effective_packets" if measure.per == "packet" else "frames"
        if self._is_over_seeds or not all(
            pd.notna(row.get(f"{key}_ci_low")) and row[size] >= LEAST_INDEPENDENT
            for row in (old, new)
        ):
            return None
        paired = self._differences.get((key, baseline, label))
        if paired and _pairs(paired) >= LEAST_PAIRS:
            low, high = paired["low"], paired["high"]
        else:  # few packets are made at the same time in both, so their own intervals must part
            low = new[f"{key}_ci_low"] - old[f"{key}_ci_high"]
            high = new[f"{key}_ci_high"] - old[f"{key}_ci_low"]
        # The pairs leave some packets out, so they must agree with what the table shows.
        if low > 0 and new[key] > old[key]:
            return 1
        return -1 if high < 0 and new[key] < old[key] else 0

    def key_to_marks(self) -> str:
        if len(self.rows) < 2 or not self.measures or self._is_over_seeds:
            return ""
        if not (tested := [measure for measure in self.measures if self._is_tested(measure)]):
            return "These differences cannot be tested within one run each. Sweep over seeds."
        first = self.baseline(tested[0])
        others = [
            f"{m.title}: {self.captions[self.baseline(m)]}"
            for m in tested
            if self.baseline(m) != first
        ]
        baseline = self.captions[first] + (f" (for {'; '.join(others)})" if others else "")
        untested = [measure.title for measure in self.measures if measure not in tested]
        if any(self.cell(run, m).verdict == "untested" for run in self.rows for m in tested):
            untested.append("those with a ?")
        marks = f"* differs from {baseline.replace(': ', ' ')} by more than chance (95 %)."
        return f"{marks} Not tested: {', '.join(untested)}." if untested else marks

    def every_measure(self) -> list[list[str]]:
        """A row for each, and a cell for each run."""
        return [
            [m.label, *(" ".join(cell_of(row, m)).strip() for row in self.rows.values())]
            for m in self.measured
        ]

    def differences(self) -> list[list[str]]:
        """Of few runs each two; of many, each and the first."""
        return [
            [
                measure.label,
                f"{run} - {baseline}",
                number(row["difference"], form := f"+{measure.form}"),
                interval(row["low"], row["high"], form),
                number(_pairs(row), "d"),
            ]
            for measure in self.measured
            for (figure, baseline, run), row in self._differences.items()
            if figure == measure.key and (len(self.rows) <= 4 or baseline == self.baseline(measure))
        ]


def _pairs(difference: Mapping[str, Any]) -> float:
    """NaN if the comparison is older than that count."""
    return float(difference.get("packets", difference.get("frames", "nan")))
