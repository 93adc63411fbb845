"""Playing the study's runs."""

import time
from itertools import product
from pathlib import Path
from typing import Any

import loky
import numpy as np
import pandas as pd

from emulator.common.arrays import Real
from reports.everybody import cases
from reports.everybody.cases import ANTENNAS, BASELINES, PLACES, PLANNED, SCENARIO, SEEDS, Keys
from reports.temporary_run import temporary_run

TUNING_S, PART_S, ROUNDS = 2, 5, 3

Row = dict[str, Any]


def play(keys: Keys, trace: Path | None = None) -> Row:
    with temporary_run(SCENARIO, keys, trace) as run:
        summary = run.summary
        return {
            "seed": keys["seed"],
            "rate_mbps": run.info["scenario"]["radio"]["rate_mbps"],
            "due": summary["beacons_due"],
            "missed": 1 - summary["beacon_prr"],
            "missed_alone": 1 - summary["beacon_prr_ceiling"],
            "age_ms": summary["beacon_age_mean_ms"],
            "pir_p95_ms": summary["beacon_pir_p95_ms"],
            "orders_per_s": summary["orders_per_s"],
        }


def _method(place: str, antennas: int, method: str, trace: Path | None) -> list[Row]:
    keys = {**PLACES[place], "radio.antennas": antennas, **BASELINES.get(method, PLANNED)}
    if method in BASELINES:
        tuning = keys | {"seed": cases.TUNING_SEED} | ({} if trace else {"duration_s": TUNING_S})
        keys["radio.rate_mbps"] = min(
            cases.RATES_MBPS,
            key=lambda rate: play(tuning | {"radio.rate_mbps": rate}, trace)["missed"],
        )
    names = {"place": place, "antennas": antennas, "method": method}
    return [names | play(keys | {"seed": seed}, trace) for seed in SEEDS]


def methods(trace: Path | None) -> pd.DataFrame:
    places = [place for place in PLACES if trace or place != cases.TRACE]
    with loky.ProcessPoolExecutor() as pool:
        jobs = [
            pool.submit(_method, place, antennas, method, trace if place == cases.TRACE else None)
            for place, antennas, method in product(places, ANTENNAS, [*BASELINES, "neighbours"])
        ]
        return pd.DataFrame([row for job in jobs for row in job.result()])


def _parts(antennas: int, seed: int) -> list[Row]:
    keys = {**PLANNED, "radio.antennas": antennas, "seed": seed, "duration_s": PART_S}
    rows = {"as bundled": play(keys)}
    keys["radio.rate_mbps"] = rows["as bundled"]["rate_mbps"]
    rows |= {part: play(keys | change) for part, change in cases.PARTS.items()}
    return [{"part": part, "antennas": antennas, **row} for part, row in rows.items()]


def parts() -> pd.DataFrame:
    with loky.ProcessPoolExecutor() as pool:
        jobs = [pool.submit(_parts, antennas, seed) for antennas in ANTENNAS for seed in SEEDS]
        return pd.DataFrame([row for job in jobs for row in job.result()])


def _seconds(variant: str, antennas: int, vehicles: int, duration_s: float) -> Real:
    """Of a whole run, with its setting up and its summary; and of playing it alone."""
    keys = {"variant": variant, "radio.antennas": antennas, "duration_s": duration_s}
    keys |= {"mobility.nodes": vehicles, "mobility.length_m": 10 * vehicles, "seed": SEEDS[0]}
    start = time.perf_counter()
    with temporary_run(SCENARIO, keys) as run:
        return np.array([time.perf_counter() - start, run.info["simulate_s"]])


def speed() -> pd.DataFrame:
    """Medians of ratios. The runs take turns, for the machine's drift. It should be idle."""
    rows = []
    for antennas in ANTENNAS:
        for variant in ("csma", "neighbours"):
            _seconds(variant, antennas, 200, 0.2)  # loads the kernels
        ratios = []
        for _ in range(ROUNDS):
            planned, csma = (_seconds(own, antennas, 200, 10) for own in ("neighbours", "csma"))
            many, few = (_seconds("neighbours", antennas, own, 5) for own in (2000, 200))
            ratios.append([(planned / csma)[0], *(many / few)])
        over_csma, tenfold, tenfold_playing = np.median(ratios, axis=0)
        medians = {"over_csma": over_csma, "tenfold": tenfold, "tenfold_playing": tenfold_playing}
        rows.append({"antennas": antennas, **medians})
    return pd.DataFrame(rows)
