"""Regenerate this report: python -m reports.versus [--only PART ...] [--trace FILE]"""

import argparse
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from reports.stored_rows import store
from reports.versus import measure
from reports.versus.figure import draw_axes
from reports.versus.page import fill_page, fill_readme

FOLDER = Path(__file__).parent
PARTS = ("speed", "within_a_frame", "at_length", "study")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="with none, redraw")
parser.add_argument("--trace", type=Path, help="the motorway trace; without it, its row is kept")
asked = parser.parse_args()
measures: dict[str, Callable[[], pd.DataFrame]] = {
    "speed": lambda: pd.DataFrame([measure.speed()]),
    "within_a_frame": lambda: measure.within_a_frame(asked.trace),
    "at_length": measure.at_length,
    "study": measure.study,
}
for part in asked.only:
    print(f"Measuring {part}. All four parts take about 20 minutes on two cores.", flush=True)
    rows, path = measures[part](), FOLDER / "data" / f"{part}.csv"
    store(rows, path, "case" if part == "within_a_frame" else None)
data = {part: pd.read_csv(FOLDER / "data" / f"{part}.csv") for part in PARTS}
draw_axes(data["study"], FOLDER / "axes.png")
for page, fill in (
    (FOLDER / "README.md", fill_page),
    (FOLDER.parents[1] / "README.md", fill_readme),
):
    page.write_text(fill(page.read_text("utf-8"), data), "utf-8")
    print(f"Wrote {page}")
