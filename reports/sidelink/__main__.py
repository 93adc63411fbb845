"""Regenerate this report: python -m reports.sidelink [--only PART ...]"""

import argparse
import tempfile
from pathlib import Path

import loky
import pandas as pd

from reports.sidelink.cases import FOLDER, SEEDS, play
from reports.sidelink.page import PEER, draw_reception, fill_page
from reports.sidelink.plain import PLAIN_CASES, play_plainly
from reports.sidelink.timing import speed
from reports.stored_rows import store


def reception(folder: Path) -> pd.DataFrame:
    cases = PEER[["case", "vehicles"]].drop_duplicates().to_numpy().tolist()
    cases += [("lte, without averaging", vehicles) for vehicles in (200, 400)]
    runs = [(*case, seed) for case in cases for seed in SEEDS]
    with loky.ProcessPoolExecutor() as pool:
        jobs = [pool.submit(play, *run, Path(tempfile.mkdtemp(dir=folder))) for run in runs]
        jobs += [pool.submit(play_plainly, own, 400, seed) for own in PLAIN_CASES for seed in SEEDS]
        found: list[pd.DataFrame] = [job.result() for job in jobs]
    return pd.concat(found)


PARTS = {"speed": speed, "reception": reception}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="with none, redraw")
for part in parser.parse_args().only:
    print(f"Measuring {part}. Each part takes several minutes.", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        store(PARTS[part](Path(scratch)), FOLDER / "data" / f"{part}.csv")
data = {part: pd.read_csv(FOLDER / "data" / f"{part}.csv") for part in PARTS}
draw_reception(data["reception"], FOLDER / "reception.png")
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), **data), "utf-8")
print(f"Wrote {page}")
