"""What the receivers saw: who got how much, how often and how soon."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from emulator.common.arrays import Real

COLUMNS = ["packet", "node", "status", "created_s", "received_s", "hops", "distance_m"]
PERCENTILES = (50, 95, 99)
MOST_BINS = 12


def reception(deliveries: pd.DataFrame) -> dict[str, Any]:
    deliveries = deliveries.sort_values(["node", "packet"])
    # A node that leaves the network and comes back starts a new stay.
    deliveries["stay"] = deliveries.groupby("node")["packet"].diff().ne(1).cumsum()
    status = deliveries["status"]
    counts = {name: int((status == name).sum()) for name in ("delivered", "lost", "in_flight")}
    settled = deliveries[status != "in_flight"]
    got = deliveries[status == "delivered"].sort_values("received_s", kind="stable")
    width = _bin_width(settled["distance_m"])
    by_distance = _ratios(settled, settled["distance_m"] // width)
    by_hop = _ratios(settled, settled["hops"].fillna(0))
    return {
        "delivery_ratio": counts["delivered"] / len(settled) if len(settled) else None,
        "offered": len(deliveries),
        **counts,
        **_percentiles("latency", got["received_s"] - got["created_s"]),
        **_percentiles("inter_reception", got.groupby("stay")["received_s"].diff().dropna()),
        **_percentiles("all_informed", _all_informed_s(deliveries), method="inverted_cdf"),
        "reception_by_hop": [{"hops": n or None, **row} for n, row in by_hop],
        "reception_by_distance": [
            {"from_m": n * width, "to_m": (n + 1) * width, **row} for n, row in by_distance
        ],
    }


def _ratios(settled: pd.DataFrame, groups: "pd.Series[Any]") -> list[tuple[int, dict[str, Any]]]:
    """Total received over total intended, which is not a mean of the nodes' ratios."""
    totals = (settled["status"] == "delivered").groupby(groups).agg(["sum", "size"])
    return [
        (int(group), {"received": int(got), "intended": int(size), "ratio": float(got / size)})
        for group, got, size in totals.itertuples()
    ]


def _bin_width(distance_m: "pd.Series[float]") -> float:
    """1, 2 or 5 times a power of ten."""
    least = max(1.0, distance_m.max() / MOST_BINS) if len(distance_m) else 1.0
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)


def _all_informed_s(deliveries: pd.DataFrame) -> Real:
    """From a packet's creation until each of its receivers has had it or a later one.

    Only for the first half of the packets: of the last ones, just the quick would be seen to
    finish. It is infinite if a receiver is still waiting at the end; one that left is passed over.
    """
    last = deliveries["packet"].max()
    newest_first = deliveries[::-1]
    stays = newest_first["stay"]
    informed_s = newest_first["received_s"].fillna(np.inf).groupby(stays).cummin()
    stayed = newest_first["packet"].groupby(stays).transform("max") == last
    counted = (np.isfinite(informed_s) | stayed) & (newest_first["packet"] <= last / 2)
    wait_s = (informed_s - newest_first["created_s"])[counted]
    return np.asarray(wait_s.groupby(newest_first["packet"]).max(), dtype=float)


def _percentiles(name: str, seconds: Iterable[float], method: Any = "linear") -> dict[str, Any]:
    values = np.asarray(seconds, dtype=float)
    found = np.percentile(values, PERCENTILES, method=method) if len(values) else [np.nan] * 3
    return {
        f"{name}_p{percent}_ms": round(float(value) * 1e3, 6) if np.isfinite(value) else None
        for percent, value in zip(PERCENTILES, found, strict=True)
    }
