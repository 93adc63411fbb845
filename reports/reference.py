"""Writes the manual's reference of the measures from their declarations: `make reference`."""

import inspect
from pathlib import Path

from emulator.measures.catalogue import all_families
from emulator.measures.measure import Measure
from reports.pages import fill, table

PAGE = Path(__file__).parents[1] / "docs" / "results.md"


def with_measures(page: str) -> str:
    rows = []
    for measures, work_out in all_families():
        keys = "<br>".join(", ".join(f"`{key}`" for key in measure.keys) for measure in measures)
        notes = " ".join((inspect.getdoc(work_out) or "").split())
        rows.append([keys, "<br>".join(map(_in_words, measures)), notes])
    return fill(page, {"measures": table(["Key", "Is", "Notes"], rows)})


def _in_words(measure: Measure) -> str:
    return measure.label + {"higher": " ↑", "lower": " ↓", None: ""}[measure.better]


if __name__ == "__main__":
    PAGE.write_text(with_measures(PAGE.read_text("utf-8")), "utf-8")
