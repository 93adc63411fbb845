"""Regenerate this report: python -m reports.versus [--only PART ...]"""

import argparse
import json
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from reports.stored_rows import store
from reports.versus import everybody, one_source
from reports.versus.figures import draw_answer, draw_axes
from reports.versus.motorway import motorway
from reports.versus.page import fill_page
from reports.versus.tuning import Keys

FOLDER = Path(__file__).parent
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "ARROW_IO_THREADS": "1"}

Job = tuple[Any, ...]  # a function that gives rows, and its arguments


def stored(part: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / "data" / f"{part}.csv")


def settings_of(case: str, method: str) -> Keys:
    rows = stored("everybody").set_index(["case", "method"]).sort_index()
    return dict(json.loads(rows["settings"][case, method].iloc[0]))


def of_everybody(scratch: Path) -> Iterable[Job]:
    cases = everybody.CASES | {everybody.SUMO: motorway(scratch)}
    for case, keys in cases.items():
        yield from ((everybody.tuned, case, keys, method) for method in everybody.METHODS)


def of_changes(scratch: Path) -> Iterable[Job]:
    for change, (_, methods) in everybody.CHANGES.items():
        for method in methods:
            yield everybody.changed, change, method, settings_of(everybody.BASE, method)


def of_capacity(scratch: Path) -> Iterable[Job]:
    for method in reversed(everybody.METHODS):  # the slowest first
        case = everybody.DENSE if method == everybody.MODE_1 else everybody.BASE
        yield everybody.capacity, method, settings_of(case, method)


def of_one_source(scratch: Path) -> Iterable[Job]:
    for case in one_source.CASES:
        planned = one_source.SCHEDULED if case == one_source.BASE else [one_source.CONTENDER]
        yield from ((one_source.scheduled, case, method) for method in planned)
        yield from ((one_source.broadcast, case, method) for method in one_source.BROADCAST)


PARTS: dict[str, Callable[[Path], Iterable[Job]]] = {
    "everybody": of_everybody,
    "changes": of_changes,
    "capacity": of_capacity,
    "one_source": of_one_source,
}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="*", choices=PARTS, default=PARTS, help="with none, redraw")
for part in parser.parse_args().only:
    print(f"Measuring {part} ... ", end="", flush=True)
    start_s = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        jobs = [pool.submit(*job) for job in PARTS[part](Path(folder))]
        store(
            pd.DataFrame([row for job in jobs for row in job.result()]),
            FOLDER / "data" / f"{part}.csv",
        )
    print(f"{(time.monotonic() - start_s) / 60:.1f} minutes")
data = {part: stored(part) for part in PARTS}
draw_answer(data, FOLDER / "answer.png")
draw_axes(data["everybody"], FOLDER / "axes.png")
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), data), "utf-8")
print(f"Wrote {page}")
