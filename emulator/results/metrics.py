"""The figures of a summary, worked out from the stored tables."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emulator.results import reception
from emulator.results.applications import application_figures, message_packets, senders_network
from emulator.results.contention import contention_figures
from emulator.results.control import control_figures
from emulator.results.datagrams import datagram_figures
from emulator.results.intervals import (
    effective_sample,
    mean_interval,
    paired_share_interval,
    share_interval,
)
from emulator.results.parts import Parts, has_table
from emulator.results.per_packet import is_on_demand, packet_figures, packet_memory, packet_table
from emulator.results.tables import LINK_CAUSES, arrow_schema

_OF_FRAMES = [
    *("frame", "links", "connected", "feasible", "power_mw", "sum_rate_bps_hz"),
    *("nodes", "unreached", "slots", "parent_changes", "csi_reports"),
]
# Null where they do not apply
_LISTS = (
    "beacon_reception_by_distance",
    "beacon_loss_causes",
    "messages_by_origin",
    "trip_outcomes",
    "datagram_drop_causes",
)


def summarise(folder: Path, info: Mapping[str, Any]) -> dict[str, Any]:
    """info: from run.json. A figure is None if there is nothing to measure it on."""
    memory = info.get("coherence_frames", 1.0)
    bounds = info.get("bounds", dict.fromkeys(("connectivity_bound", "power_bound_mw")))
    nothing = arrow_schema("frames").empty_table().to_pandas()[_OF_FRAMES]
    frames = pd.concat([nothing, *Parts(folder, "frames", _OF_FRAMES)], ignore_index=True)
    counted = frames[frames["connected"].notna()]
    connected = counted["connected"].to_numpy(float)
    # Frames before the first report are broken, but their silence is no saving of power.
    planned = counted[counted["links"] > 0] if counted["links"].any() else counted
    with_network = counted
    if has_table(folder, "transmissions"):  # with relays, only a frame with a new packet counts
        with_network, planned = frames[frames["links"] > 0], frames[frames["slots"] > 0]
    packets, messages = packet_table(folder, info), message_packets(folder)
    outages = _Outages(Parts(folder, "links", ["frame", "rx", "outage", "cause"]), counted["frame"])
    figures = {
        "frames": len(frames),
        "frames_counted": len(counted),
        "frames_with_network": len(with_network),
        "mean_network_nodes": _mean(with_network["links"] + with_network["unreached"] + 1),
        "mean_nodes": _mean((with_network if len(with_network) else frames)["nodes"]),
        "effective_frames": effective_sample(connected, memory)[0] if len(counted) else 0.0,
        "connectivity": _mean(counted["connected"]),
        "connectivity_ci": list(share_interval(connected, memory)) if len(counted) else None,
        "connectivity_product": outages.product_of_success_rates,
        "connectivity_ceiling": _mean(counted["feasible"]),
        **bounds,
        "mean_power_mw": _mean(planned["power_mw"]),
        "mean_power_mw_ci": _interval(planned["power_mw"], memory),
        "sum_rate_bps_hz": _mean(planned["sum_rate_bps_hz"]),
        "sum_rate_bps_hz_ci": _interval(planned["sum_rate_bps_hz"], memory),
        "mean_slots": _mean(planned["slots"]),
        "mean_parent_changes": _mean(planned["parent_changes"]),
        "mean_csi_reports": _mean(planned["csi_reports"]),
        "link_outage": outages.share,
        "outage_causes": _commonest_first(outages.causes),
        "loss_causes": _loss_causes(Parts(folder, "deliveries", ["cause"])),
        **_bursts(frames["connected"]),
        **reception.reception(Parts(folder, "deliveries", reception.COLUMNS), messages),
        **packet_figures(packets, packet_memory(info)),
        **control_figures(folder, len(packets)),
    }
    if has_table(folder, "transmissions") or is_on_demand(info) or len(messages):
        # Only what was delivered has a number of hops.
        figures["reception_by_hop"] = []
    figures |= contention_figures(folder)
    if len(messages) and info["scenario"]["network"]["range_m"]:
        figures |= senders_network(folder)
    return figures | application_figures(folder) | datagram_figures(info)


def paired_differences(runs: Mapping[str, pd.DataFrame], memory: float) -> list[dict[str, Any]]:
    """For each two runs, the later one's connectivity minus the earlier one's, frame by frame.

    Two frames are a pair if they have the same index in their tables.
    """
    connected = pd.DataFrame({label: frames["connected"] for label, frames in runs.items()})
    rows = []
    for baseline, other in combinations(runs, 2):
        both = connected[[baseline, other]].dropna().astype(float)
        if len(both):
            differences = (both[other] - both[baseline]).to_numpy()
            low, high = paired_share_interval(
                both[baseline].to_numpy(), both[other].to_numpy(), memory
            )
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


def _commonest_first(counts: Mapping[str, int]) -> dict[str, int]:
    return dict(sorted(counts.items(), key=lambda n: (-n[1], n[0])))


def _loss_causes(parts: Iterable[pd.DataFrame]) -> dict[str, int]:
    causes = Counter[Any]()
    for part in parts:
        causes.update(part["cause"].value_counts().to_dict())
    return _commonest_first(causes)


def _mean(column: "pd.Series[Any]") -> float | None:
    return float(column.mean()) if column.count() else None


def _interval(column: "pd.Series[Any]", memory: float) -> list[float] | None:
    return list(mean_interval(column.to_numpy(float), memory)) if column.count() > 1 else None


class _Outages:
    """Of the links in the counted frames. A link is known by its receiver."""

    def __init__(self, parts: Iterable[pd.DataFrame], counted: "pd.Series[int]") -> None:
        self._links, self._failed, self.causes = Counter[Any](), Counter[Any](), Counter[Any]()
        self._frames = 0
        for part in parts:
            links = part[np.isin(part["frame"], counted)]
            self._links.update(links["rx"].value_counts().to_dict())
            self._failed.update(links["rx"][links["outage"]].value_counts().to_dict())
            self.causes.update(links["cause"].value_counts().to_dict())
            self._frames += links["frame"].nunique()

    @property
    def share(self) -> float | None:
        return self._failed.total() / self._links.total() if self._frames else None

    @property
    def product_of_success_rates(self) -> float | None:
        """The paper's U. A link weighs by its share of the frames."""
        rates = (
            (1 - self._failed[rx] / n) ** (n / self._frames)
            for rx, n in sorted(self._links.items())
        )
        return float(math.prod(rates)) if self._frames else None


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


def flat_summary(summary: Mapping[str, Any]) -> dict[str, Any]:
    """With only single values, as a row of a table."""
    row: dict[str, Any] = {}
    for name, value in summary.items():
        if name.endswith("_ci"):
            row[f"{name}_low"], row[f"{name}_high"] = value or (math.nan, math.nan)
        elif name == "outage_causes":
            row |= {f"outages_{cause}": value.get(cause, 0) for cause in LINK_CAUSES}
        elif not isinstance(value, list | dict) and name not in _LISTS:
            row[name] = math.nan if value is None else value
    return row
