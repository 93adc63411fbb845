"""Playing the study's runs."""

import statistics
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from reports.speed.processes import hardware
from reports.temporary_run import temporary_run
from reports.versus.cases import (
    BROADCAST,
    CASES,
    SCHEDULED,
    SEED,
    TUNING_SEED,
    WARNINGS,
    WITHIN_A_FRAME,
    Keys,
)

PACKETS, TREE_PACKETS, TUNING_PACKETS = 100, 30, 30
LEAST_S = 1.0  # so that a queue has time to grow
FRAMES = 1000

Row = dict[str, Any]


def play(case: str, method: Keys, packets: int, seed: int) -> Row:
    """Airtime and energy include control where it is paid for. It is sent at full power."""
    keys = {**WARNINGS, **CASES[case].keys, **method, "seed": seed}
    keys["duration_s"] = max(LEAST_S, packets * keys["stream.period_ms"] / 1e3)
    with temporary_run(CASES[case].scenario, keys) as run:
        summary, power_w = (
            run.summary,
            10 ** (run.info["scenario"]["radio"]["max_power_dbm"] / 10) / 1e3,
        )
        packets = run.deliveries["packet"].nunique()
    control_ms = summary["control_airtime_per_packet_ms"] or 0
    paid_ms = control_ms * (keys.get("csi.cost") == "airtime")
    low, high = summary["all_reached_ci"]
    return {
        "packets": packets,
        "nodes": summary["mean_network_nodes"],
        **{"all_reached": summary["all_reached"], "low": low, "high": high},
        "delivery": summary["delivery_ratio"],
        "latency_ms": summary["latency_mean_ms"],
        "airtime_ms": summary["airtime_per_packet_ms"] + paid_ms,
        "energy_mj": summary["energy_per_packet_mj"] + paid_ms * power_w,
        "control_ms": control_ms,
        "control_bits": (summary["control_bits_per_frame"] or 0) * summary["frames"] / packets,
    }


def _scheduled(case: str, method: str) -> Row:
    packets = TREE_PACKETS if method.startswith("tree") else PACKETS
    return {"case": case, "method": method, **play(case, SCHEDULED[method], packets, SEED)}


def _broadcast(case: str, method: str) -> Row:
    """With the settings that reach all most often on another seed; of equals, the quickest."""

    def merit(keys: Keys) -> tuple[float, float, float]:
        row = play(case, keys, TUNING_PACKETS, TUNING_SEED)
        return row["all_reached"], row["delivery"], -(row["latency_ms"] or 0)

    best = max(BROADCAST[method], key=merit)
    settings = {key.partition(".")[2]: value for key, value in list(best.items())[2:]}
    return {"case": case, "method": method, **play(case, best, PACKETS, SEED), **settings}


def study() -> pd.DataFrame:
    with loky.ProcessPoolExecutor() as pool:
        # Scheduled frames meet no beacons, so that case is the same for them as the first.
        jobs = [pool.submit(_scheduled, c, m) for c in CASES if c != "beacons" for m in SCHEDULED]
        jobs += [pool.submit(_broadcast, case, method) for case in CASES for method in BROADCAST]
        rows = [job.result() for job in jobs]
    same = [
        row | {"case": "beacons"}
        for row in rows
        if row["case"] == "versus" and row["method"] in SCHEDULED
    ]
    return pd.DataFrame(rows + same)


def _within_a_frame(name: str, trace: Path | None, slots: int | str) -> Row:
    scenario, own = WITHIN_A_FRAME[name]
    keys = {"scheduler.algorithm": "relay", "frame.slots": slots, "stream.load": 1, "seed": SEED}
    keys |= {} if "trace" in own else {**own, "frames": FRAMES}
    with temporary_run(scenario, keys, trace if "trace" in own else None) as run:
        summary = run.summary
        low, high = summary["connectivity_ci"]
        return {
            **{"case": name, "slots": slots, "frames": summary["frames_counted"]},
            **{"connectivity": summary["connectivity"], "low": low, "high": high},
            "predicted": run.frames["predicted_connectivity"].mean(),
            **{"power_mw": summary["mean_power_mw"], "mean_slots": summary["mean_slots"]},
        }


def within_a_frame(trace: Path | None) -> pd.DataFrame:
    names = [name for name, case in WITHIN_A_FRAME.items() if trace or "trace" not in case.keys]
    with loky.ProcessPoolExecutor() as pool:
        jobs = [
            pool.submit(_within_a_frame, n, trace, slots) for n in names for slots in ("auto", 5)
        ]
        return pd.DataFrame([job.result() for job in jobs])


def at_length() -> pd.DataFrame:
    """`relay` on `versus` itself, for ten times as many packets."""
    with loky.ProcessPoolExecutor() as pool:
        methods = [method for method in SCHEDULED if method.startswith("relay")]
        jobs = {m: pool.submit(play, "versus", SCHEDULED[m], FRAMES, SEED) for m in methods}
        return pd.DataFrame([{"method": method, **job.result()} for method, job in jobs.items()])


def speed() -> Row:
    """Milliseconds a frame on `highway`: medians of three rounds. Run it on an idle machine."""
    long = {"mobility.nodes": 300, "mobility.length_m": 10_000, "frames": 30}
    relay, auto = {"scheduler.algorithm": "relay"}, {"frame.slots": "auto"}
    runs: dict[str, Keys] = {
        "robust": {"scheduler.algorithm": "robust"},
        **{"relay": relay, "relay_auto": relay | auto},
        **{"long": relay | long, "long_auto": relay | auto | long},
    }
    times: dict[str, list[float]] = {name: [] for name in runs}
    for seed in range(3):
        for name, keys in runs.items():
            with temporary_run(
                "highway", {"frames": 150, "stream.load": 1, "seed": SEED + seed} | keys
            ) as run:
                times[name].append(1e3 * run.info["simulate_s"] / len(run.frames))
    medians = {name: statistics.median(found) for name, found in times.items()}
    return {"processor": hardware()["processor"], **medians}
