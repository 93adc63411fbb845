"""Regenerate this report: python -m reports.intervals"""

from itertools import chain
from pathlib import Path

import loky
import pandas as pd

from reports.intervals.coverage import SEEDS, coverage, one_seed
from reports.intervals.page import fill_page

FOLDER = Path(__file__).parent

print(f"Playing {SEEDS} seeds of each case. This takes some minutes.")
with loky.ProcessPoolExecutor() as pool:
    runs = pd.DataFrame(chain.from_iterable(pool.map(one_seed, range(1, SEEDS + 1))))
coverage(runs).to_csv(FOLDER / "coverage.csv", index=False, float_format="%.6g")
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), pd.read_csv(FOLDER / "coverage.csv")), "utf-8")
print(f"Wrote {page}")
