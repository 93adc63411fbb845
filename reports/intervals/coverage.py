"""How often a run's 95 % interval holds the long-run connectivity."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import emulator
from emulator.results.intervals import ENOUGH_FRAMES, effective_sample, share_interval

SEEDS, LENGTHS = 200, (100, 500)
PLACES = [(0, 0), (6, 1), (11, 5), (4, 8), (-5, 4), (-9, -1)]
# The speed of a convoy in m/s, or None for block fading, and the CSI.
CASES: dict[str, tuple[float | None, str]] = {
    "Block fading": (None, "ocsi"),
    "Jakes, 0.3 m/s": (0.3, "ocsi"),
    "Jakes, 0.05 m/s": (0.05, "ocsi"),
    "Jakes, 0.05 m/s, GPCSI": (0.05, "gpcsi"),
}


def one_run(case: str, seed: int, lengths: tuple[int, ...] = LENGTHS) -> list[dict[str, Any]]:
    """A row for each length. A shorter run is the start of a longer one, so one serves for all."""
    speed, mode = CASES[case]
    keys: dict[str, Any] = {
        "seed": seed,
        "frames": lengths[-1],
        "frame.slots": 3,
        "stream.rate_bps_hz": 1.0,
        "csi.mode": mode,
    }
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", emulator.BeamcastWarning)
        trace = Path(folder, "convoy.csv")
        rows = (
            f"{t},{n},{x + (speed or 1) * t},{y}\n"
            for t in (0, 100)
            for n, (x, y) in enumerate(PLACES)
        )
        trace.write_text("time,id,x,y\n" + "".join(rows))
        keys |= {"mobility.coordinates": "metres", "channel.fading": "jakes" if speed else "block"}
        run = emulator.run(emulator.load_scenario("paper", keys, trace=trace), Path(folder, "run"))
        connected, memory = run.frames["connected"].to_numpy(float), run.info["coherence_frames"]
        assert run.summary["connectivity_ci"] == list(share_interval(connected, memory))
    return [
        {
            "case": case,
            "frames": frames,
            "coherence": memory,
            "connectivity": connected[:frames].mean(),
            **dict(zip(("low", "high"), share_interval(connected[:frames], memory), strict=True)),
            "warned": effective_sample(connected[:frames], memory)[0] < ENOUGH_FRAMES,
        }
        for frames in lengths
    ]


def coverage(runs: pd.DataFrame) -> pd.DataFrame:
    """The long-run value is the mean of all the longest runs."""
    longest = runs[runs["frames"] == runs["frames"].max()]
    truth = runs["case"].map(longest.groupby("case")["connectivity"].mean())
    covered = (runs["low"] <= truth) & (truth <= runs["high"])
    runs = runs.assign(truth=truth, covered=covered, width=runs["high"] - runs["low"])
    figures = ["coherence", "truth", "covered", "width", "warned"]
    return runs.groupby(["case", "frames"], sort=False)[figures].mean().reset_index()
