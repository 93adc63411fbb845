"""The figures of a summary, worked out from the stored tables."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from emulator.results import reception
from emulator.results.intervals import difference_interval, mean_interval, share_interval
from emulator.results.reading import Run


def summarise(run: Run, bounds: Mapping[str, float | None]) -> dict[str, Any]:
    """A figure is None if there is nothing to measure it on."""
    frames = run.table("frames")
    counted = frames[frames["connected"].notna()]
    connected = counted["connected"].to_numpy(float)
    # Frames before the first report are broken, but their silence is no saving of power.
    planned = counted[counted["links"] > 0] if counted["links"].any() else counted
    links = run.table("links", ["frame", "rx", "outage", "cause"])
    links = links[links["frame"].isin(counted["frame"])]
    return {
        "frames": len(frames),
        "frames_counted": len(counted),
        "connectivity": _mean(counted["connected"]),
        "connectivity_ci": list(share_interval(connected)) if len(counted) else None,
        "connectivity_product": _product_of_success_rates(links),
        "connectivity_ceiling": _mean(counted["feasible"]),
        **bounds,
        "mean_power_mw": _mean(planned["power_mw"]),
        "mean_power_mw_ci": _interval(planned["power_mw"]),
        "sum_rate_bps_hz": _mean(planned["sum_rate_bps_hz"]),
        "sum_rate_bps_hz_ci": _interval(planned["sum_rate_bps_hz"]),
        "mean_slots": _mean(planned["slots"]),
        "mean_parent_changes": _mean(planned["parent_changes"]),
        "mean_csi_reports": _mean(planned["csi_reports"]),
        "link_outage": _mean(links["outage"]),
        "outage_causes": {str(k): int(n) for k, n in links["cause"].value_counts().items()},
        **_bursts(frames["connected"]),
        **reception.reception(run.table("deliveries", reception.COLUMNS)),
    }


def paired_differences(runs: Mapping[str, Run]) -> list[dict[str, Any]]:
    """For each two runs, the later one's connectivity minus the earlier one's, frame by frame."""
    connected = pd.DataFrame(
        {label: run.table("frames", ["connected"])["connected"] for label, run in runs.items()}
    )
    rows = []
    for baseline, other in combinations(runs, 2):
        both = connected[[baseline, other]].dropna().astype(float)
        if len(both):
            differences = (both[other] - both[baseline]).to_numpy()
            low, high = difference_interval(differences)
            rows.append(
                {
                    "run": other,
                    "baseline": baseline,
                    "difference": float(differences.mean()),
                    "low": low,
                    "high": high,
                    "frames_better": int((differences > 0).sum()),
                    "frames_worse": int((differences < 0).sum()),
                }
            )
    return rows


def _mean(column: "pd.Series[Any]") -> float | None:
    return float(column.mean()) if len(column) else None


def _interval(column: "pd.Series[Any]") -> list[float] | None:
    return list(mean_interval(column.to_numpy(float))) if len(column) > 1 else None


def _product_of_success_rates(links: pd.DataFrame) -> float | None:
    """The paper's U. A link is known by its receiver, and weighs by its share of the frames."""
    if links.empty:
        return None
    outage = links.groupby("rx")["outage"]
    weight = outage.size() / links["frame"].nunique()
    return float(np.prod((1 - outage.mean()) ** weight))


def _bursts(connected: "pd.Series[Any]") -> dict[str, Any]:
    """Runs of broken frames. A frame that is not counted ends a run."""
    broken = connected.eq(False).fillna(False).to_numpy(int)
    edges = np.flatnonzero(np.diff(broken, prepend=0, append=0))
    lengths = edges[1::2] - edges[::2]
    return {
        "outage_burst_mean_frames": float(lengths.mean()) if len(lengths) else None,
        "outage_burst_max_frames": int(lengths.max(initial=0)),
        "outage_bursts": {str(n): count for n, count in sorted(Counter(lengths.tolist()).items())},
    }
