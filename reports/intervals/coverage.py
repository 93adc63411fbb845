"""How often a run's 95 % interval holds the long-run connectivity, or paired difference."""

import tempfile
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import emulator
from emulator.common.arrays import Real
from emulator.measures.intervals import (
    ENOUGH_FRAMES,
    effective_sample,
    paired_share_interval,
    share_interval,
)

SEEDS, LENGTHS = 200, (100, 500)
PLACES = [(0, 0), (6, 1), (11, 5), (4, 8), (-5, 4), (-9, -1)]


class Setting(NamedTuple):
    speed_mps: float | None  # of the convoy; None for block fading
    mode: str = "ocsi"
    slots: int = 3


_FADING = {"Block fading": None, "Jakes, 0.3 m/s": 0.3, "Jakes, 0.05 m/s": 0.05}
# One run, or a baseline and the run that it is taken from.
CASES: dict[str, tuple[Setting, ...]] = {
    **{name: (Setting(speed),) for name, speed in _FADING.items()},
    "Jakes, 0.05 m/s, GPCSI": (Setting(0.05, "gpcsi"),),
    **{
        f"{name}: GPCSI minus OCSI": (Setting(speed), Setting(speed, "gpcsi"))
        for name, speed in _FADING.items()
    },
    "Jakes, 0.3 m/s: 4 slots minus 3": (Setting(0.3), Setting(0.3, slots=4)),
}


@lru_cache(maxsize=16)
def _play(setting: Setting, seed: int, frames: int) -> tuple[Real, float]:
    """Whether each frame is connected, and for how many frames the fading stays alike."""
    keys = {
        "seed": seed,
        "frames": frames,
        "frame.slots": setting.slots,
        "stream.rate_bps_hz": 1.0,
        "csi.mode": setting.mode,
        "mobility.coordinates": "metres",
        "channel.fading": "jakes" if setting.speed_mps else "block",
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", emulator.BeamcastWarning)
        trace = Path(folder, "convoy.csv")
        rows = (
            f"{t},{n},{x + (setting.speed_mps or 1) * t},{y}\n"
            for t in (0, 100)
            for n, (x, y) in enumerate(PLACES)
        )
        trace.write_text("time,id,x,y\n" + "".join(rows))
        run = emulator.run(emulator.load_scenario("paper", keys, trace=trace), Path(folder, "run"))
        connected, memory = run.frames["connected"].to_numpy(float), run.info["coherence_frames"]
        assert run.summary["connectivity_ci"] == list(share_interval(connected, memory))
    return connected, memory


def one_run(case: str, seed: int, lengths: tuple[int, ...] = LENGTHS) -> list[dict[str, Any]]:
    """A row for each length. A shorter run is the start of a longer one, so one serves for all."""
    played = [_play(setting, seed, lengths[-1]) for setting in CASES[case]]
    rows, memory = [], played[0][1]
    for frames in lengths:
        series = [connected[:frames] for connected, _ in played]
        if len(series) == 1:
            value, (low, high) = series[0].mean(), share_interval(series[0], memory)
        else:
            baseline, other = series
            value = (other - baseline).mean()
            low, high = paired_share_interval(baseline, other, memory)
        fewest = min(effective_sample(one, memory)[0] for one in series)
        figures = {"value": value, "low": low, "high": high, "warned": fewest < ENOUGH_FRAMES}
        rows.append({"case": case, "frames": frames, "coherence": memory, **figures})
    return rows


def one_seed(seed: int) -> list[dict[str, Any]]:
    """Of every case. They share some of their runs."""
    return [row for case in CASES for row in one_run(case, seed)]


def coverage(runs: pd.DataFrame) -> pd.DataFrame:
    """The long-run value is the mean of all the longest runs."""
    longest = runs[runs["frames"] == runs["frames"].max()]
    truth = runs["case"].map(longest.groupby("case")["value"].mean())
    covered = (runs["low"] <= truth) & (truth <= runs["high"])
    runs = runs.assign(truth=truth, covered=covered, width=runs["high"] - runs["low"])
    figures = ["coherence", "truth", "covered", "width", "warned"]
    return runs.groupby(["case", "frames"], sort=False)[figures].mean().reset_index()
