"""Regenerate this report: python -m reports.relay [--only PART ...] [--trace FILE]"""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from reports.relay import measure
from reports.relay.page import fill_page
from reports.stored_rows import store

FOLDER = Path(__file__).parent
PARTS = ("speed", "within_a_frame", "at_length")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="with none, redraw")
parser.add_argument("--trace", type=Path, help="the motorway trace; without it, its row is kept")
asked = parser.parse_args()
measures: dict[str, Callable[[], pd.DataFrame]] = {
    "speed": lambda: pd.DataFrame([measure.speed()]),
    "within_a_frame": lambda: measure.within_a_frame(asked.trace),
    "at_length": measure.at_length,
}
for part in asked.only:
    print(f"Measuring {part} ...", flush=True)
    rows, path = measures[part](), FOLDER / "data" / f"{part}.csv"
    store(rows, path, "case" if part == "within_a_frame" else None)
data = {part: pd.read_csv(FOLDER / "data" / f"{part}.csv") for part in PARTS}
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), data), "utf-8")
print(f"Wrote {page}")
