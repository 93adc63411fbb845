"""The peer's set-up as a scenario, and counting as the peer does."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import emulator
from reports.temporary_run import temporary_run

FOLDER = Path(__file__).parent
LENGTH_M, MIDDLE_M, BIN_M, FURTHEST_M = 2000, (500, 1500), 50, 500
WARM_UP_S, COUNTED_S, SEEDS = 3, 30, (101, 102, 103)


class LteWithoutAveraging:
    """Mode 4's ranking, after exclusions that go by each SCI's own RSRP."""

    def start(self, random: np.random.Generator) -> None:
        self.random = random

    def select(self, window: Any) -> int:
        left = self.random.permutation(np.flatnonzero(window.left))
        quietest = left[window.power_dbm[left].argsort(kind="stable")][: math.ceil(len(window) / 5)]
        return int(self.random.choice(quietest))


CASES: dict[str, dict[str, Any]] = {
    "nr": {},
    "lte": {"sidelink.selection": "lte"},
    "random": {"sidelink.selection": "random"},
    "nr-ibe": {"sidelink.emission": True},
    "nr-keep08": {"sidelink.keep_probability": 0.8, "measures.warm_up_s": 10},
    "lte, without averaging": {"sidelink.selection": LteWithoutAveraging},
}


def line_of(vehicles: int, folder: Path, length_m: float = LENGTH_M) -> emulator.Scenario:
    x_m = (np.arange(vehicles) + 0.5) * length_m / vehicles
    positions = folder / f"line-{vehicles}.csv"
    pd.DataFrame({"x": x_m, "y": 0}).to_csv(positions, index_label="id")
    keys = {
        "mobility": {"model": "static", "file": str(positions)},
        "radio": {"antennas": 1, "noise_dbm": -94.977, "coding": str(FOLDER / "step-at-5-db.csv")},
        "channel": {"path_loss": "power-law", "exponent": 2.5, "reference_loss_db": 47.86},
        "channel.fading": "none",
        "stream.load": 0,
        "beacons": {"rate_hz": 10, "bytes": 300, "jitter_ms": 0},
        "access.method": "sidelink",
        "sidelink": {"subchannel_prbs": 25, "mcs": 7, "emission": False, "reevaluation": False},
    }
    return emulator.load_scenario(keys)


def play(case: str, vehicles: int, seed: int, folder: Path) -> pd.DataFrame:
    """The PRR by distance of the senders in the middle, and their busy ratio."""
    usual = {"measures.warm_up_s": WARM_UP_S, "beacons.range_m": FURTHEST_M, "seed": seed}
    keys: dict[str, Any] = usual | CASES[case]
    keys["duration_s"] = keys["measures.warm_up_s"] + COUNTED_S
    keys["measures.area_m"] = [MIDDLE_M[0], -1, MIDDLE_M[1], 1]
    with temporary_run(line_of(vehicles, folder), keys) as run:
        spacing_m, sent = LENGTH_M / vehicles, run.transmissions
        in_middle = ((sent["tx"].astype(int) + 0.5) * spacing_m).between(*MIDDLE_M)
        sent = sent[in_middle & (sent["time_s"] >= keys["measures.warm_up_s"])]
        misses = run.table("misses", ["transmission", "distance_m"])
        missed_m = misses["distance_m"][misses["transmission"].isin(sent["transmission"])]
        busy_ratio = run.summary["busy_ratio"]
    edges_m = np.arange(0, FURTHEST_M + 1, BIN_M)
    missed, on_one_side = (
        np.histogram(own_m + 1e-6, edges_m)[0]
        for own_m in (missed_m, spacing_m * np.arange(1, vehicles))
    )
    prr = 1 - missed / (2 * on_one_side * len(sent))
    names = {"case": case, "vehicles": vehicles, "seed": seed}
    return pd.DataFrame({**names, "from_m": edges_m[:-1], "prr": prr, "cbr": busy_ratio})
