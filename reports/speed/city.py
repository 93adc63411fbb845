"""Moving vehicles that all send beacons, on ever longer roads."""

import json
import statistics
import tempfile
from typing import Any

from reports.speed.cases import Keys
from reports.speed.processes import run_command
from reports.temporary_run import temporary_run

SECONDS, ROUNDS = 2, 3
VEHICLES, ANTENNAS = (400, 1000, 4000), (1, 2, 4)


def beaconing(vehicles: int, antennas: int, seconds: float = SECONDS) -> Keys:
    road = {"mobility.nodes": vehicles, "mobility.length_m": 10 * vehicles}
    load = {"stream.load": 0, "beacons.rate_hz": 10, "duration_s": seconds}
    return {**road, **load, "access.method": "csma", "radio.antennas": antennas}


def city() -> dict[str, Any]:
    """Seconds of wall time for a simulated one. The sizes take turns, for the machine's drift."""
    times = []
    for antennas in ANTENNAS:
        rounds = [[_seconds(beaconing(n, antennas)) for n in VEHICLES] for _ in range(ROUNDS)]
        medians = [statistics.median(own) for own in zip(*rounds, strict=True)]
        ratio = statistics.median(one[-1] / one[0] for one in rounds)
        times.append({"antennas": antennas, "s": medians, "ratio": ratio})
    lengths = [(VEHICLES[0], 5), (VEHICLES[0], 50), (VEHICLES[-1], SECONDS)]
    memory = [{"vehicles": n, "s": s, "mb": _memory_mb(beaconing(n, 1, s))} for n, s in lengths]
    return {"times": times, "memory": memory, "cutoff": _cutoff()}


def _seconds(keys: Keys) -> float:
    with temporary_run("highway", keys) as run:
        return float(run.info["simulate_s"] / keys["duration_s"])


def _memory_mb(keys: Keys) -> float:
    with tempfile.TemporaryDirectory() as folder:
        settings = (f"--set={key}={json.dumps(value)}" for key, value in keys.items())
        return run_command("run", "highway", "-o", folder, *settings)["mb"]


def _cutoff() -> dict[str, float]:
    """With the cut-off, minus with every signal on the road."""
    found = []
    for keys in ({}, {"access.cutoff_db": 500}):
        with temporary_run("highway", beaconing(1000, 2, 10) | keys) as run:
            found.append(run.summary)
    return {key: found[0][key] - found[1][key] for key in ("beacon_prr", "busy_ratio")}
