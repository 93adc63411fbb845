"""The measures that every access method shares. A packet is the unit of their intervals."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emulator.results.intervals import (
    effective_sample,
    mean_interval,
    paired_mean_interval,
    paired_share_interval,
    ratio_interval,
    share_interval,
    share_of_sums_interval,
)
from emulator.results.parts import Parts, has_table
from emulator.results.tables import Cause

FIGURES = (
    *("all_reached", "delivery_ratio", "latency_mean_ms"),
    *("transmissions_per_packet", "airtime_per_packet_ms", "energy_per_packet_mj"),
)
_COSTS = ["count", "ms", "mj"]
_SUMS = ["delivered", "lost", "in_flight", "missed", "latency_ms"]


def packet_table(folder: Path, info: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each packet: its sums, and its value of each of FIGURES, or NaN if it has none."""
    columns = ["packet", "status", "cause", "lost_tx", "created_s", "received_s"]
    parts = [_sums(part) for part in Parts(folder, "deliveries", columns) if len(part)]
    packets = (
        pd.concat(parts) if parts else pd.DataFrame(columns=[*_SUMS, "created_s"], dtype=float)
    )
    sent = _broadcast(folder) if has_table(folder, "transmissions") else _on_links(folder, info)
    # Row by row, so that no digit depends on where the parts were cut.
    totals = np.zeros((len(packets), 3))
    for part in sent:
        rows = packets.index.get_indexer(pd.Index(part["packet"]))
        amounts = part.assign(count=1.0)[_COSTS].to_numpy(float)
        np.add.at(totals, rows[rows >= 0], amounts[rows >= 0])
    cost = pd.DataFrame(totals, packets.index, _COSTS)
    settled, stayed = packets["in_flight"] == 0, packets["delivered"] + packets["missed"]
    decided = packets["delivered"] + packets["lost"]
    # All may have a packet while some still wait to send it on, and then its cost is not yet known.
    spreading = [
        number for part in Parts(folder, "spreading", ["packet"]) for number in part["packet"]
    ]
    cost = cost.where(settled & ~packets.index.isin(spreading), axis=0)
    return packets.assign(
        all_reached=(packets["missed"] == 0).astype(float).where(settled & (stayed > 0)),
        delivery_ratio=(packets["delivered"] / decided).where(settled),
        latency_mean_ms=(packets["latency_ms"] / packets["delivered"]).where(settled),
        transmissions_per_packet=cost["count"],
        airtime_per_packet_ms=cost["ms"],
        energy_per_packet_mj=cost["mj"],
    )


def is_missed(deliveries: pd.DataFrame) -> "pd.Series[bool]":
    """Lost, and not because the receiver itself left."""
    receiver_left = (deliveries["cause"] == Cause.NODE_LEFT) & deliveries["lost_tx"].isna()
    return (deliveries["status"] == "lost") & ~receiver_left


def _sums(rows: pd.DataFrame) -> pd.DataFrame:
    counts = pd.DataFrame({status: rows["status"] == status for status in _SUMS[:3]})
    counts["missed"] = is_missed(rows)
    counts["latency_ms"] = (rows["received_s"] - rows["created_s"]) * 1e3
    created_s = rows.groupby("packet")["created_s"].first()
    return counts.groupby(rows["packet"]).sum().astype(float).assign(created_s=created_s)


def _broadcast(folder: Path) -> Iterator[pd.DataFrame]:
    for part in Parts(folder, "transmissions", ["packet", "power_mw", "duration_s"]):
        part = part.dropna(subset="packet").astype({"packet": "int64"})
        yield part.assign(ms=part["duration_s"] * 1e3, mj=part["power_mw"] * part["duration_s"])


def _on_links(folder: Path, info: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
    """Padding is there only to be measured, and a link that was switched off sent nothing."""
    frames = [part.set_index("frame") for part in Parts(folder, "frames", ["frame", "slots"])]
    for part in Parts(folder, "links", ["frame", "packet", "power_mw"]) if frames else ():
        part = part[part["packet"].notna() & (part["power_mw"] > 0)].astype({"packet": "int64"})
        slots = part["frame"].map(pd.concat(frames)["slots"]).to_numpy(float)
        airtime_ms = slot_airtime_ms(info, slots)
        yield part.assign(ms=airtime_ms, mj=part["power_mw"] * airtime_ms / 1e3)


def is_on_demand(info: Mapping[str, Any]) -> bool:
    scenario = info["scenario"]
    when: str | None = scenario["frame"].get("when")
    return when == "on-demand" and scenario["access"]["method"] != "csma"


def data_ms(info: Mapping[str, Any]) -> float:
    """The time of all of a frame's slots."""
    return float(info.get("data_ms") or info["scenario"]["frame"]["duration_ms"])


def slot_airtime_ms(info: Mapping[str, Any], slots: Any) -> Any:
    """A whole slot or, with a real code, the longest of the packet's airtimes that fits in it."""
    slot_ms = data_ms(info) / slots
    if not (airtimes_ms := sorted(info.get("airtimes_ms") or ())):
        return slot_ms
    return np.array(airtimes_ms)[np.searchsorted(airtimes_ms, slot_ms * (1 + 1e-9), "right") - 1]


def packet_memory(info: Mapping[str, Any]) -> float:
    """For how many packets the fading stays alike."""
    return max(1.0, float(info.get("coherence_frames", 1.0) * info["scenario"]["stream"]["load"]))


def packet_figures(packets: pd.DataFrame, memory: float) -> dict[str, Any]:
    """For the summary, which has `delivery_ratio` itself already."""
    found: dict[str, Any] = {name: None for key in FIGURES for name in (key, f"{key}_ci")}
    del found["delivery_ratio"]
    reached = packets["all_reached"].dropna().to_numpy(float)
    found["effective_packets"] = effective_sample(reached, memory)[0] if len(reached) else 0.0
    if len(reached):
        found["all_reached"] = float(reached.mean())
        found["all_reached_ci"] = list(share_interval(reached, memory))
    delivered, lost, latency_ms = (
        packets[name].to_numpy(float) for name in ("delivered", "lost", "latency_ms")
    )
    if (decided := delivered + lost).any():
        interval = share_of_sums_interval(delivered[decided > 0], decided[decided > 0], memory)
        found["delivery_ratio_ci"] = list(interval)
    if (some := delivered > 0).any():
        found["latency_mean_ms"] = float(latency_ms.sum() / delivered.sum())
        if some.sum() > 1:
            interval = ratio_interval(latency_ms[some], delivered[some], memory)
            found["latency_mean_ms_ci"] = list(interval)
    for name in FIGURES[3:]:
        if len(values := packets[name].dropna().to_numpy(float)):
            found[name] = float(values.mean())
            found[f"{name}_ci"] = list(mean_interval(values, memory)) if len(values) > 1 else None
    return found


def packet_differences(runs: Mapping[str, pd.DataFrame], memory: float) -> list[dict[str, Any]]:
    """For each two runs, the later one's figures minus the earlier one's, packet by packet.

    Two packets are a pair if they were created at the same time.
    """
    by_time = {
        label: packets.assign(nth=packets.groupby("created_s").cumcount()).set_index(
            ["created_s", "nth"]
        )
        for label, packets in runs.items()
    }
    rows = []
    for baseline, run in combinations(runs, 2):
        for figure in FIGURES:
            pair = [by_time[baseline][figure], by_time[run][figure]]
            both = pd.concat(pair, axis=1, join="inner").dropna().to_numpy(float)
            if len(both) < 2:
                continue
            one, other = both.T
            if figure == "all_reached":
                low, high = paired_share_interval(one, other, memory)
            else:
                low, high = paired_mean_interval(one, other, memory, figure == "delivery_ratio")
            found = {"difference": float((other - one).mean()), "low": low, "high": high}
            names = {"run": run, "baseline": baseline, "figure": figure}
            rows.append({**names, **found, "packets": len(both)})
    return rows
