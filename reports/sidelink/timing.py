"""The slotted methods' time against csma's, and on a road ten times as long."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import emulator
from reports.sidelink.cases import line_of
from reports.temporary_run import temporary_run

ROUNDS, DURATION_S = 9, 4

Keys = dict[str, Any]


def _ratio(scenario: str | emulator.Scenario, above: Keys, below: Keys, rounds: int) -> float:
    """The median, of whole runs. They take turns, for the machine's drift."""

    def seconds(keys: Keys, duration_s: float = DURATION_S) -> float:
        start = time.perf_counter()
        with temporary_run(scenario, keys | {"duration_s": duration_s}):
            return time.perf_counter() - start

    for keys in (above, below):
        seconds(keys, 0.2)  # loads the kernels
    return float(np.median([seconds(above) / seconds(below) for _ in range(rounds)]))


def speed(folder: Path) -> pd.DataFrame:
    over_csma = _ratio(line_of(200, folder), {}, {"access.method": "csma"}, ROUNDS)
    rows = [{"case": "the line above, 200 vehicles", "over_csma": over_csma, "tenfold": np.nan}]
    for variant, antennas in (("sidelink", 1), ("sidelink", 2), ("sidelink", 4), ("neighbours", 2)):
        ours = {"variant": variant, "radio.antennas": antennas}
        longer = ours | {"mobility.nodes": 2000, "mobility.length_m": 20_000}
        rows.append(
            {
                "case": f"`sensor-sharing`: `{variant}`, M = {antennas}",
                "over_csma": _ratio("sensor-sharing", ours, ours | {"variant": "csma"}, ROUNDS),
                "tenfold": _ratio("sensor-sharing", longer, ours, 3),
            }
        )
    return pd.DataFrame(rows)
