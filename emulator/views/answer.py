"""The table that answers a scenario's question, for the terminal and the page."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from emulator.measures.catalogue import all_measures, flat_summary, leading
from emulator.measures.differences import every_difference
from emulator.measures.measure import Measure
from emulator.results.reading import Comparison, Run
from emulator.views.choices import runs_of
from emulator.views.text import interval, number


class Cell(NamedTuple):
    value: str
    interval: str
    verdict: str = ""  # "better" or "worse" than the baseline by more than chance, or "alike"


def cell_of(row: Mapping[Any, Any], measure: Measure) -> Cell:
    """row: a flat summary."""
    low, high = (row.get(f"{measure.key}_ci_{end}") for end in ("low", "high"))
    return Cell(number(row.get(measure.key), measure.form), interval(low, high, measure.form))


class Answer:
    def __init__(self, results: Run | Comparison) -> None:
        self.rows = {label: flat_summary(run.summary) for label, run in runs_of(results).items()}
        self._table = pd.DataFrame.from_dict(self.rows, orient="index").dropna(axis=1, how="all")
        self.measures = leading(self._table)
        self.measured = [m for m in all_measures().values() if m.key in self._table]
        self._differences = {
            (row["figure"], row["baseline"], row["run"]): row
            for row in every_difference(results.info)
        }

    def baseline(self, measure: Measure) -> str:
        """The first run that has a value."""
        return str(self._table[measure.key].first_valid_index())

    def cell(self, label: str, measure: Measure) -> Cell:
        baseline, cell = self.baseline(measure), cell_of(self.rows[label], measure)
        if not (paired := self._differences.get((measure.key, baseline, label))):
            return cell
        # The pairs leave some packets out, so they must agree with what the table shows.
        shown = self.rows[label][measure.key] - self.rows[baseline][measure.key]
        is_higher, is_lower = paired["low"] > 0 and shown > 0, paired["high"] < 0 and shown < 0
        if not (is_higher or is_lower) or cell.value == cell_of(self.rows[baseline], measure).value:
            return cell._replace(verdict="alike")
        is_better = is_higher if measure.better == "higher" else is_lower
        return cell._replace(verdict="better" if is_better else "worse")

    def key_to_marks(self) -> str:
        if len(self.rows) < 2 or not self.measures:
            return ""
        tested = [m for m in self.measures if any(self.cell(run, m).verdict for run in self.rows)]
        others = ", ".join(measure.title for measure in self.measures if measure not in tested)
        if not tested:
            return "None of these differences can be tested from one seed. Sweep over seeds."
        first, *more = dict.fromkeys(map(self.baseline, tested))
        baseline = "the first run with a value" if more else first
        marks = f"* differs from {baseline} by more than chance (paired, 95 %)."
        return f"{marks} Not tested: {others}." if others else marks

    def every_measure(self) -> list[list[str]]:
        """A row for each, and a cell for each run."""
        return [
            [m.label, *(" ".join(cell_of(row, m)).strip() for row in self.rows.values())]
            for m in self.measured
        ]

    def differences(self) -> list[list[str]]:
        """Of few runs each two; of many, each and the first."""
        measures = {measure.key: measure for measure in self.measured}
        return [
            [
                measure.label,
                f"{run} - {baseline}",
                number(row["difference"], form := f"+{measure.form}"),
                interval(row["low"], row["high"], form),
            ]
            for key, measure in measures.items()
            for (figure, baseline, run), row in self._differences.items()
            if figure == key and (len(self.rows) <= 4 or baseline == self.baseline(measure))
        ]


DIFFERENCES_HEADER = ["paired difference", "of", "mean", "95 % interval"]
