"""The sweeps behind the figures. Each point is a run of the `paper` scenario with seed 1."""

import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

import emulator

RATES = {4: 0.9, 2: 0.5, 1: 0.1}  # the paper's C for each M
COMMON_RATE = 0.6
GAMMAS = (0.01, 0.04)
SLOTS = (3, 4, 5, 6, 7, 8)
LINKS = 29

KEYS = {
    "radio.antennas": "antennas",
    "stream.rate_bps_hz": "rate",
    "frame.slots": "slots",
    "csi.mode": "mode",
    "csi.gamma": "gamma",
    "power_control.rounds_before": "na",
    "power_control.rounds_after": "nb",
}
MEASURES = ("connectivity", "mean_power_mw", "sum_rate_bps_hz")
KEPT = (
    *(name + end for name in MEASURES for end in ("", "_ci_low", "_ci_high")),
    *("connectivity_ceiling", "connectivity_bound", "power_bound_mw", "mean_slots"),
    *(f"outages_{c}" for c in ("too_weak", "no_slot", "fading", "interference", "crowded_out")),
)


def measure(folder: Path, frames: int) -> None:
    """Write one CSV file for each group of figures."""
    study = _Study(frames)
    tables = {
        "schedule": study.schedule(),
        "power_control": study.power_control(),
        "slots": pd.concat(study.modes(m, rate, ["ocsi", "lpcsi"]) for m, rate in RATES.items()),
        "interference_free": pd.concat(study.interference_free(m, r) for m, r in RATES.items()),
        "antennas": pd.concat(study.modes(m, COMMON_RATE, ["ocsi"]) for m in RATES),
        "throughput": pd.concat(study.modes(m, RATES[m], ["ocsi"], "throughput") for m in (4, 2)),
        "auto": study.auto(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g")


class _Study:
    def __init__(self, frames: int) -> None:
        self.paper = emulator.load_scenario("paper", {"frames": frames})

    def sweep(self, fixed: Mapping[str, Any], over: Mapping[str, Iterable[Any]]) -> pd.DataFrame:
        with tempfile.TemporaryDirectory() as folder:
            scenario = emulator.load_scenario(self.paper, fixed)
            sweep = emulator.sweep(scenario, folder, over=over, progress=True)
            if len(sweep.failures):
                raise RuntimeError(sweep.failures.to_string())
            table = sweep.results.assign(**fixed).rename(columns=KEYS)
        return table[[*(key for key in KEYS.values() if key in table), *KEPT]]

    def modes(
        self, antennas: int, rate: float, stale: list[str], algorithm: str = "connectivity"
    ) -> pd.DataFrame:
        fixed = {**_radio(antennas, rate), "scheduler.algorithm": algorithm}
        grids: list[dict[str, Iterable[Any]]] = [
            {"csi.mode": stale, "csi.gamma": GAMMAS, "frame.slots": SLOTS},
            {"csi.mode": ["gpcsi"], "csi.gamma": [0.0], "frame.slots": SLOTS},
        ]
        return pd.concat(self.sweep(fixed, grid) for grid in grids)

    def interference_free(self, antennas: int, rate: float) -> pd.DataFrame:
        """What the bounds describe: TDMA with exact CSI, at the threshold of each Ns."""
        fixed = {"radio.antennas": antennas, "scheduler.algorithm": "tdma", "csi.mode": "gpcsi"}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*no effect on tdma")
            table = self.sweep(fixed, {"stream.rate_bps_hz": [n * rate / LINKS for n in SLOTS]})
        table = table.assign(rate=rate, slots=SLOTS).filter(regex="^(?!sum_rate|mean_slots)")
        for column in table.filter(like="power"):  # averaged over Ns slots, not over 29
            table[column] *= LINKS / table["slots"]
        return table

    def power_control(self) -> pd.DataFrame:
        over: dict[str, Iterable[Any]] = {
            "csi.gamma": (0.01, 0.1),
            "power_control.rounds_after": (0, 1, 2, 3, 6),
            "power_control.rounds_before": (1, 2, 3, 4, 6),
        }
        return self.sweep({**_radio(4, RATES[4]), "frame.slots": 5}, over)

    def auto(self) -> pd.DataFrame:
        return pd.concat(
            self.sweep({**_radio(m, rate), "frame.slots": "auto"}, {"csi.gamma": GAMMAS})
            for m, rate in RATES.items()
        )

    def schedule(self) -> pd.DataFrame:
        keys = {**_radio(4, RATES[4]), "frame.slots": 3, "frames": 1}
        with tempfile.TemporaryDirectory() as folder:
            warnings.filterwarnings("ignore", ".*too short to tell")  # one frame, for a picture
            run = emulator.run(emulator.load_scenario(self.paper, keys), folder)
            xy = run.nodes.set_index("node")[["x_m", "y_m"]]
            links = run.links[["tx", "rx", "slot"]]
        return links.join(xy.add_prefix("tx_"), on="tx").join(xy.add_prefix("rx_"), on="rx")


def _radio(antennas: int, rate: float) -> dict[str, Any]:
    return {"radio.antennas": antennas, "stream.rate_bps_hz": rate}
