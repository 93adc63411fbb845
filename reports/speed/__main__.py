"""Regenerate this report, on an otherwise idle machine: python -m reports.speed"""

import argparse
import json
from pathlib import Path

from reports.speed import arithmetic, city, frames, processes, stages, traces
from reports.speed.page import draw_figure, fill_page

FOLDER = Path(__file__).parent
PARTS = {
    "hardware": processes.hardware,
    "start": processes.start_up,
    "solvers": frames.solvers,
    "stages": stages.profiles,
    "kernel": arithmetic.kernel_rate,
    "nodes": processes.by_nodes,
    "shortcut": frames.shortcut,
    "length": processes.by_length,
    "city": city.city,
    "jobs": frames.sweep_jobs,
    "trace": traces.large_trace,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--redraw", action="store_true", help="use the stored data, and run nothing")
parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="keep the other parts")
asked, data = parser.parse_args(), json.loads((FOLDER / "data.json").read_text())
for name in () if asked.redraw else asked.only:
    print(f"Measuring: {name}", flush=True)
    data[name] = PARTS[name]()
(FOLDER / "data.json").write_text(json.dumps(data, indent=1) + "\n")
draw_figure(data, FOLDER / "nodes.png")
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), data), "utf-8")
print(f"Wrote {page}")
