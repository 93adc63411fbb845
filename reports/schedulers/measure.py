"""Every algorithm on every case. Within a case, all have the same seed and so the same channels."""

import tempfile
import warnings
from typing import Any, NamedTuple

import loky
import numpy as np
import pandas as pd

import emulator
from emulator.measures.intervals import difference_interval

BASELINE = "connectivity"
ALGORITHMS: dict[str, dict[str, Any]] = {
    **{name: {"scheduler.algorithm": name} for name in (BASELINE, "throughput", "tdma", "robust")},
    "robust + adaptive": {"scheduler.algorithm": "robust", "network.routing": "adaptive"},
}
RADIOS = {2: 0.5, 1: 0.1}  # the paper's C for each M
VEHICULAR = ("highway", "hazard-warning", "platoon", "urban", "junction")
LAYOUTS = range(1, 11)
MORE_SEEDS = range(2, 8)
CALIBRATION_EDGES = (0, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
FIGURES = ("connectivity", "link_outage", "mean_power_mw", "delivery_ratio", "latency_p95_ms")
COSTS = ("mean_parent_changes", "mean_csi_reports")


class Case(NamedTuple):
    group: str
    name: str
    scenario: emulator.Scenario


def cases() -> list[Case]:
    found = []
    for antennas, rate in RADIOS.items():
        radio = {"radio.antennas": antennas, "stream.rate_bps_hz": rate}
        scenario = emulator.load_scenario("paper", {**radio, "frames": 2000})
        found.append(Case("paper", f"M = {antennas}", scenario))
        for seed in LAYOUTS:
            keys = {"mobility.nodes": 30, "seed": seed, "frames": 200, "network.source": None}
            found.append(
                Case(f"random, M = {antennas}", str(seed), emulator.load_scenario(scenario, keys))
            )
    for name in VEHICULAR:
        source = {"network.source": "lead"} if name == "platoon" else {}
        found.append(Case("vehicular", name, emulator.load_scenario(name, source)))
    return found


def measure() -> dict[str, pd.DataFrame]:
    jobs = [(case, name) for case in cases() for name in ALGORITHMS]
    # Vehicular links seldom fail under `robust`, so its calibration takes more seeds.
    more = [
        (case._replace(scenario=emulator.load_scenario(case.scenario, {"seed": seed})), "robust")
        for case in cases()
        for seed in MORE_SEEDS
        if case.group == "vehicular"
    ]
    with loky.ProcessPoolExecutor() as pool:
        played = list(pool.map(_play, *zip(*jobs, *more, strict=True)))
    calibration = [bins.assign(group="vehicular") for _, _, bins in played[len(jobs) :]]
    rows, baseline = [], np.empty(0)
    for (case, name), (row, connected, bins) in zip(jobs, played, strict=False):
        baseline = connected if name == BASELINE else baseline
        gain = (connected - baseline)[~np.isnan(connected - baseline)]
        low, high = difference_interval(gain)
        keys = {"group": case.group, "case": case.name, "algorithm": name}
        rows.append({**keys, **row, "gain": gain.mean(), "gain_low": low, "gain_high": high})
        calibration.append(bins.assign(group=case.group.partition(",")[0]))
    totals = pd.concat(calibration).groupby(["group", "bin"], as_index=False).sum()
    return {"runs": pd.DataFrame(rows), "calibration": totals}


def _play(case: Case, algorithm: str) -> tuple[dict[str, Any], Any, pd.DataFrame]:
    warnings.simplefilter("ignore", emulator.BeamcastWarning)  # of keys that an algorithm ignores
    with tempfile.TemporaryDirectory() as folder:
        run = emulator.run(emulator.load_scenario(case.scenario, ALGORITHMS[algorithm]), folder)
        summary, frames = run.summary, run.frames
        links = run.links.dropna(subset=["predicted_outage", "sinr_db"])
    row = {name: summary[name] for name in (*FIGURES, *COSTS, "connectivity_bound")}
    row["low"], row["high"] = summary["connectivity_ci"]
    row["frame_ms"] = 1e3 * run.info["simulate_s"] / len(frames)
    which = np.digitize(links["predicted_outage"], CALIBRATION_EDGES[1:-1])
    bins = links.groupby(which).agg(
        links=("outage", "size"), predicted=("predicted_outage", "sum"), outages=("outage", "sum")
    )
    return row, frames["connected"].to_numpy(float, na_value=np.nan), bins.reset_index(names="bin")
