"""The slotted methods' time against csma's, and on a road ten times as long."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import emulator
from reports.sidelink.cases import line_of
from reports.temporary_run import temporary_run

Keys = dict[str, Any]


def _ratio(
    scenario: str | emulator.Scenario,
    above: Keys,
    below: Keys,
    rounds: int = 7,
    duration_s: float = 4,
) -> float:
    """The median, of whole runs. They take turns, for the machine's drift."""

    def seconds(keys: Keys, length_s: float = duration_s) -> float:
        start = time.perf_counter()
        with temporary_run(scenario, keys | {"duration_s": length_s}):
            return time.perf_counter() - start

    for keys in (above, below):
        seconds(keys, 0.1)  # loads the kernels
    return float(np.median([seconds(above) / seconds(below) for _ in range(rounds)]))


def _tenfold(keys: Keys, vehicles: int) -> float:
    few, many = (
        keys | {"mobility.nodes": own, "mobility.length_m": 10 * own}
        for own in (vehicles, 10 * vehicles)
    )
    return _ratio("sensor-sharing", many, few, 1, 2)


def speed(folder: Path) -> pd.DataFrame:
    """The machine should be idle."""
    line, as_csma = line_of(200, folder), {"access.method": "csma"}
    longer = {"mobility.file": line_of(2000, folder, 20_000).value("mobility.file")}
    rows = [["the line above", _ratio(line, {}, as_csma), _ratio(line, longer, {}, 3), np.nan]]
    for variant, antennas in (("sidelink", 1), ("sidelink", 2), ("sidelink", 4), ("neighbours", 2)):
        keys = {"variant": variant, "radio.antennas": antennas}
        over_csma = _ratio("sensor-sharing", keys, keys | {"variant": "csma"})
        name = f"`sensor-sharing`: `{variant}`, M = {antennas}"
        rows.append([name, over_csma, _tenfold(keys, 200), _tenfold(keys, 400)])
    return pd.DataFrame(rows, columns=["case", "over_csma", "from_200", "from_400"])
