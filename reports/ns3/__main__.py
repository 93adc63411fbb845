"""Regenerate this report: python -m reports.ns3 [--keep-ns3 | --redraw]"""

import argparse
import json
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from reports.ns3 import ours, theirs
from reports.ns3.cases import CASES, SEEDS, Case
from reports.ns3.measures import rows
from reports.ns3.page import draw_reception, fill_page
from reports.ns3.timing import timing

FOLDER = Path(__file__).parent
TABLES = {name: FOLDER / "data" / f"{name}.csv" for name in ("beacons", "packets")}
TIMES = FOLDER / "data" / "times.json"


def measure(simulator: str, play: Callable[[Case, int], dict[str, Any]]) -> None:
    """Replace this simulator's rows in the stored tables."""
    found: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
    with loky.ProcessPoolExecutor() as pool:
        for case in CASES:
            runs = list(pool.map(partial(play, case), SEEDS))
            found["beacons" if case.protocol == "beacons" else "packets"] += rows(
                simulator, case, runs
            )
    for name, path in TABLES.items():
        kept = [pd.read_csv(path).query("simulator != @simulator")] if path.exists() else []
        pd.concat([*kept, pd.DataFrame(found[name])]).to_csv(path, index=False, float_format="%.5g")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--keep-ns3", action="store_true", help="run ns-3 only to time it")
parser.add_argument("--redraw", action="store_true", help="use the stored data, and run nothing")
asked = parser.parse_args()
if not asked.redraw:
    print("Running both simulators. With all of ns-3's runs, this takes about 20 minutes.")
    with tempfile.TemporaryDirectory() as scratch:
        program = theirs.build(Path(scratch))
        TIMES.write_text(json.dumps(timing(program), indent=2) + "\n")
        if not asked.keep_ns3:
            measure("ns-3", partial(theirs.play, program))
        measure("beamcast", ours.play)
beacons, packets = map(pd.read_csv, TABLES.values())
draw_reception(beacons, FOLDER / "reception.png")
page = FOLDER / "README.md"
page.write_text(
    fill_page(page.read_text("utf-8"), beacons, packets, json.loads(TIMES.read_text())), "utf-8"
)
print(f"Wrote {page}")
