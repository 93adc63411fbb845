"""Regenerate this report, on an otherwise idle Linux machine: python -m reports.real_time"""

import json
from pathlib import Path
from typing import Any

from reports.real_time import closed_loop, wire
from reports.real_time.page import fill_page
from reports.speed.processes import hardware

FOLDER = Path(__file__).parent
# The method, datagrams per second, simulated seconds, --speed, and the pause
WIRE_CASES = [
    ("flooding", 100, 60, 1, 0),
    ("flooding", 50, 20, 1, 0),
    ("flooding", 20, 20, 1, 0),
    ("flooding", 100, 10, 0.5, 0),
    ("flooding", 100, 6, 0.3, 0),
    ("relay", 100, 60, 1, 0),
    ("relay", 10, 20, 1, 0),
    ("relay", 100, 0.6, 0.02, 0),
    ("relay", 100, 0.5, 0.01, 0),
    ("flooding", 50, 10, 1, 2),
]

data: dict[str, Any] = {"hardware": hardware(), "wire": [], "closed_loop": []}
for case in WIRE_CASES:
    print(f"Measuring: {case}", flush=True)
    data["wire"].append(wire.measure(*case))
for seconds in (20, 100):
    print(f"Measuring: {seconds} s of the closed loop", flush=True)
    data["closed_loop"].append(closed_loop.measure(seconds))
(FOLDER / "data.json").write_text(json.dumps(data, indent=1) + "\n")
page = FOLDER / "README.md"
page.write_text(fill_page(page.read_text("utf-8"), data), "utf-8")
print(f"Wrote {page}")
