"""Regenerate this report: python -m reports.everybody [--only PART ...] [--trace FILE]"""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from reports.everybody import measure
from reports.everybody.page import fill_page
from reports.stored_rows import store

FOLDER = Path(__file__).parent
PARTS = ("speed", "methods", "parts")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="with none, redraw")
parser.add_argument("--trace", type=Path, help="the motorway trace; without it, its rows are kept")
asked = parser.parse_args()
measures: dict[str, Callable[[], pd.DataFrame]] = {
    "speed": measure.speed,
    "methods": lambda: measure.methods(asked.trace),
    "parts": measure.parts,
}
for part in asked.only:
    print(f"Measuring {part}. All three parts take about 20 minutes on two cores.", flush=True)
    rows, path = measures[part](), FOLDER / "data" / f"{part}.csv"
    store(rows, path, "place" if part == "methods" else None)
page = FOLDER / "README.md"
data = {part: pd.read_csv(FOLDER / "data" / f"{part}.csv") for part in PARTS}
page.write_text(fill_page(page.read_text("utf-8"), data), "utf-8")
print(f"Wrote {page}")
