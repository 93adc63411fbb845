"""Time, memory, and what the cut-off changes. Run it with nothing else on the machine."""

import json
import statistics
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from reports.ns3 import theirs
from reports.ns3.cases import LENGTH_M, Case
from reports.ns3.ours import BEACONS, line, on_a_line
from reports.speed.processes import hardware, run_command
from reports.temporary_run import temporary_run

ROUNDS = 3
LARGE = 4000
VEHICULAR = {"access.method": "csma", "beacons.rate_hz": 10}


def timing(program: Path) -> dict[str, Any]:
    """Seconds of wall time for a simulated one. The two simulators take turns."""
    _line_s(50, {})  # compiles
    rounds = []
    for seed in range(1, ROUNDS + 1):
        ns3 = theirs.play(program, Case("beacons", 400, True), seed)
        keys = {"seed": seed, "duration_s": 5}
        rounds.append(
            {
                "ns3": ns3["wall_s"] / ns3["simulated_s"],
                "ours": _line_s(400, keys),
                "every_reception": _line_s(400, {**keys, "output.beacon_receptions": True}),
                "large": _line_s(LARGE, keys),
                **{name: _vehicular_s(name) for name in ("highway", "urban")},
            }
        )
    return {
        "hardware": hardware(),
        **{name: statistics.median(one[name] for one in rounds) for name in rounds[0]},
        "memory_mb": {str(seconds): _memory_mb(seconds) for seconds in (10, 100)},
        "cutoff": _cutoff(),
    }


def _line_s(nodes: int, keys: Mapping[str, Any]) -> float:
    keys = {**BEACONS, "duration_s": 1, **keys}
    with on_a_line(nodes, LENGTH_M * nodes / 400, True, keys) as run:
        return float(run.info["simulate_s"] / keys["duration_s"])


def _vehicular_s(name: str) -> float:
    with temporary_run(name, {**VEHICULAR, "duration_s": 10}) as run:
        return float(run.info["simulate_s"] / 10)


def _memory_mb(seconds: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "line.toml")).write_text("")
        keys = {**line(Path(folder), 400, LENGTH_M, True), **BEACONS, "duration_s": seconds}
        settings = (f"--set={key}={json.dumps(value)}" for key, value in keys.items())
        return run_command("run", str(scenario), "-o", f"{folder}/run", *settings)["mb"]


def _cutoff() -> dict[str, float]:
    """On the large line, with the cut-off minus without."""
    found = []
    for keys in ({}, {"access.cutoff_db": 500}):
        keys = {**BEACONS, "duration_s": 3, **keys}
        with on_a_line(LARGE, LENGTH_M * LARGE / 400, True, keys) as run:
            bins = pd.DataFrame(run.summary["beacon_reception_by_distance"])
            found.append((bins["ratio"], run.summary["busy_ratio"]))
    (ratios, busy), (all_ratios, all_busy) = found
    return {"reception": float((ratios - all_ratios).abs().max()), "busy_ratio": busy - all_busy}
