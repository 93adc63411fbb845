"""Regenerate this report: python -m reports.schedulers [--redraw]"""

import argparse
from pathlib import Path

import pandas as pd

from reports.schedulers.exhaustive import exhaustive
from reports.schedulers.figures import draw_figures
from reports.schedulers.measure import measure
from reports.schedulers.page import fill_page

FOLDER = Path(__file__).parent

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--redraw", action="store_true", help="use the stored data, and run nothing")
if not parser.parse_args().redraw:
    print("Running every algorithm on every case. This takes some minutes.")
    (FOLDER / "data").mkdir(exist_ok=True)
    for name, rows in {"exhaustive": exhaustive(), **measure()}.items():
        rows.to_csv(FOLDER / "data" / f"{name}.csv", index=False, float_format="%.6g")
data = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}
draw_figures(data, FOLDER / "figures")
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), data), "utf-8")
print(f"Wrote {page}")
