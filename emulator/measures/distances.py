"""The packet reception ratio (PRR) by distance, and the range that it gives."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from emulator.measures import samples

ENOUGH_PRR = 0.9
MOST_BATCHES = 500  # of frames or packets, so that a long run needs no more memory


class ByDistance:
    def __init__(self, parts: Iterable[pd.DataFrame], units: int, memory: float) -> None:
        """parts: with `from_m`, `to_m`, `received`, `intended`, and a `unit` below `units`.

        memory: for how many units the fading stays alike.
        """
        batch, sums = 1 + units // MOST_BATCHES, None
        for part in parts:
            part = part.assign(unit=part["unit"] // batch)
            both = part if sums is None else pd.concat([sums, part])
            sums = both.groupby(["from_m", "to_m", "unit"], as_index=False).sum()
        bins = () if sums is None else sums.groupby(["from_m", "to_m"])
        self._bins: dict[Any, samples.Sample] = {
            ends: samples.of_counts(rows["received"], rows["intended"], max(1.0, memory / batch))
            for ends, rows in bins
        }

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"from_m": from_m, "to_m": to_m, "prr": own.value, "low": low, "high": high}
            for (from_m, to_m), own in self._bins.items()
            for low, high in [own.interval or (None, None)]
        ]

    def range_m(self, furthest_m: float = np.inf) -> samples.Sample:
        """With the ranges that the ends of the bins' intervals give, up to the furthest."""
        rows = pd.DataFrame(self.rows(), columns=["to_m", "prr", "low", "high"], dtype=float)
        if rows.empty:
            return samples.unpaired(None, None)

        def range_m(prr: "pd.Series[float]") -> float:
            edges_m = rows["to_m"][(prr >= ENOUGH_PRR).cummin()].to_numpy()
            return float(min(edges_m.max(initial=0), furthest_m))

        interval = (range_m(rows["low"].fillna(0)), range_m(rows["high"].fillna(1)))
        return samples.unpaired(
            range_m(rows["prr"]), interval if rows["low"].notna().any() else None
        )
