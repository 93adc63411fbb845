"""Playing the study's runs."""

import statistics
from pathlib import Path

import loky
import pandas as pd

from reports.speed.processes import hardware
from reports.temporary_run import temporary_run
from reports.versus.one_source import BASE, SCHEDULED, Case, Row, play
from reports.versus.tuning import Keys

SEED, FRAMES = 12, 1000
# Where `relay` is asked to reach everybody within one frame.
WITHIN_A_FRAME = {
    "`highway`": Case("highway", {}),
    "`urban`": Case("urban", {}),
    "`highway` on a SUMO trace of a motorway junction": Case("highway", {"trace": True}),
    "`highway`, 4 km, 60 vehicles": Case(
        "highway", {"mobility.length_m": 4000, "mobility.nodes": 60}
    ),
    "`paper`": Case("paper", {}),
    "`paper`, M = 1, C = 0.1": Case("paper", {"radio.antennas": 1, "stream.rate_bps_hz": 0.1}),
}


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
    """`relay` on `versus` itself, for many packets."""
    with loky.ProcessPoolExecutor() as pool:
        methods = [method for method in SCHEDULED if method.startswith("relay")]
        jobs = {m: pool.submit(play, BASE, SCHEDULED[m], FRAMES, SEED) for m in methods}
        return pd.DataFrame([{"method": method, **job.result()} for method, job in jobs.items()])


def speed() -> Row:
    """Milliseconds per frame on `highway`: medians of three rounds. Run it on an idle machine."""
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
