"""From what either simulator counted in each run, to the rows of the stored tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reports.ns3.cases import BIN_M, BINS_SHOWN, Case

Row = dict[str, Any]


def rows(simulator: str, case: Case, runs: Sequence[Mapping[str, Any]]) -> list[Row]:
    """runs: one for each seed, in the form that line.cc prints."""
    names = {"simulator": simulator, **case._asdict()}

    def each(key: str) -> Any:
        return np.array([run[key] for run in runs])

    if case.protocol != "beacons":
        deliveries = each("deliveries")
        figures = {
            "packets": deliveries.size,
            "delivery": deliveries.mean() / (case.nodes - 1),
            "latency_ms": each("latency_sum_ms").sum() / deliveries.sum(),
            "transmissions": each("transmissions").mean(),
        }
        return [names | figures]
    intended, received = (each(key)[:, :BINS_SHOWN] for key in ("intended", "received"))
    ratios = received.sum(axis=0) / intended.sum(axis=0)
    return [
        names | {"from_m": n * BIN_M, "reception": ratio, "busy_ratio": each("busy_ratio").mean()}
        for n, ratio in enumerate(ratios)
    ]
