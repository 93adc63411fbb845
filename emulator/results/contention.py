"""The figures of a run under contention: how busy the medium was, and how the beacons fared."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from emulator.results.parts import Parts, has_table
from emulator.results.tables import BEACON_LOSSES

_KEYS = (
    *("busy_ratio", "beacons_dropped", "packets_dropped"),
    *("beacon_reception_by_distance", "beacon_loss_causes"),
)


def contention_figures(folder: Path) -> dict[str, Any]:
    """All None for a run that has no stations. With them, also the network's size."""
    if not has_table(folder, "stations"):
        return dict.fromkeys(_KEYS)
    return _of_stations(folder) | _of_beacons(folder)


def _of_stations(folder: Path) -> dict[str, Any]:
    summed = ["member", "beacons_dropped", "packets_dropped"]
    totals, rows, frames, beside = pd.Series(0.0, summed), 0, 0, 0
    for part in Parts(folder, "stations", ["frame", *summed]):
        totals, rows = totals + part[summed].sum(), rows + len(part)
        with_network = part.loc[part["member"], "frame"].unique()
        frames, beside = frames + len(with_network), beside + part["frame"].isin(with_network).sum()
    parts = Parts(folder, "stations", ["busy_ratio"])
    busy = math.fsum(ratio for part in parts for ratio in part["busy_ratio"].tolist())
    return {
        "frames_with_network": frames,
        "mean_network_nodes": float(totals["member"] / frames) if frames else None,
        **({"mean_nodes": float(beside / frames)} if frames else {}),
        "busy_ratio": busy / rows if rows else None,
        "beacons_dropped": int(totals["beacons_dropped"]),
        "packets_dropped": int(totals["packets_dropped"]),
    }


def _of_beacons(folder: Path) -> dict[str, Any]:
    counts = ["received", "intended", *BEACON_LOSSES]
    bins = pd.DataFrame(columns=["from_m", "to_m", *counts])
    for part in Parts(folder, "beacons", ["from_m", "to_m", *counts]):
        both = pd.concat([bins, part]) if len(bins) else part
        bins = both.groupby(["from_m", "to_m"], as_index=False).sum()
    losses = bins[list(BEACON_LOSSES)].sum().sort_values(ascending=False, kind="stable")
    return {
        "beacon_reception_by_distance": [
            {**row, "ratio": row["received"] / row["intended"]} for row in bins.to_dict("records")
        ],
        "beacon_loss_causes": {cause: int(count) for cause, count in losses.items() if count},
    }
