"""The report's tables and pictures, from its data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from emulator.views.palette import COLOURS
from reports.ns3.cases import BIN_M
from reports.pages import fill, table

FADING = {False: "none", True: "Rayleigh"}


def side_by_side(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Ours under the columns' own names, and theirs with `_ns3` after them."""
    ours, theirs = (rows[rows["simulator"] == name] for name in ("beamcast", "ns-3"))
    return ours.merge(theirs, on=["protocol", "nodes", "fading", *keys], suffixes=("", "_ns3"))


def fill_page(
    text: str, beacons: pd.DataFrame, packets: pd.DataFrame, times: Mapping[str, Any]
) -> str:
    parts = {"beacons": _beacons(beacons), "forwarding": _forwarding(packets), "time": _time(times)}
    return fill(text, parts)


def _beacons(beacons: pd.DataFrame) -> str:
    both = side_by_side(beacons, ["from_m"])
    both["gap"] = (both["reception"] - both["reception_ns3"]).abs()
    worst = both.loc[both.groupby(["nodes", "fading"])["gap"].idxmax()]
    rows = [
        [
            *(row["nodes"], FADING[row["fading"]], f"**{row['gap']:.3f}**"),
            f"{row['from_m']:.0f} to {row['from_m'] + BIN_M:.0f} m",
            *(f"{row['busy_ratio']:.3f}", f"{row['busy_ratio_ns3']:.3f}"),
        ]
        for row in worst.to_dict("records")
    ]
    header = ["Nodes", "Fading", "Largest gap in reception", "In the bin", "Busy ratio", "In ns-3"]
    return table(header, rows)


def _forwarding(packets: pd.DataFrame) -> str:
    def against(row: Mapping[Any, Any], name: str) -> list[str]:
        ours, theirs = row[name], row[f"{name}_ns3"]
        return [f"{ours:.4g} / {theirs:.4g}", f"**{ours / theirs - 1:+.1%}**"]

    rows = [
        [
            *(row["protocol"], row["nodes"], FADING[row["fading"]], row["packets"]),
            f"{row['delivery']:.3f} / {row['delivery_ns3']:.3f}",
            *against(row, "latency_ms"),
            *against(row, "transmissions"),
        ]
        for row in side_by_side(packets, []).to_dict("records")
    ]
    header = ["Rule", "Nodes", "Fading", "Packets", "Delivery", "Mean latency, ms", "Gap"]
    return table([*header, "Transmissions", "Gap"], rows)


def _time(times: Mapping[str, Any]) -> str:
    def quicker(name: str) -> str:
        return f"**{times['ns3'] / times[name]:.0f} times** quicker than ns-3"

    runs = {
        "ns3": ("ns-3, 400 nodes", ""),
        "ours": ("beamcast, 400 nodes", quicker("ours")),
        "every_reception": ("The same, with a row for every reception", quicker("every_reception")),
        "large": ("4,000 nodes on 20 km", f"**{times['large'] / times['ours']:.1f} times** 400"),
        **{
            name: (f"`{name}` under csma", f"{1 / times[name]:.0f} times quicker than real time")
            for name in ("highway", "urban")
        },
    }
    rows = [[title, f"{times[name]:.3g}", remark] for name, (title, remark) in runs.items()]
    (short, short_mb), (long, long_mb) = times["memory_mb"].items()
    cutoff = times["cutoff"]
    return (
        f"{table(['Run', 'Seconds for a simulated second', ''], rows)}\n\n"
        f"On one core of an {times['hardware']['processor']}. With 400 nodes the process peaks at "
        f"{short_mb:.0f} MB over {short} s, and at {long_mb:.0f} MB over {long} s. On the long "
        f"line, the cut-off changes reception by at most {cutoff['reception']:.4f} in any bin, and "
        f"the busy ratio by {cutoff['busy_ratio']:+.4f}."
    )


def draw_reception(beacons: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(10, 4.3), layout="constrained")
    both = side_by_side(beacons, ["from_m"])
    for axes, (fading, name) in zip(
        figure.subplots(1, 2, sharey=True), FADING.items(), strict=True
    ):
        groups = both[both["fading"] == fading].groupby("nodes")
        for colour, (nodes, rows) in zip(COLOURS, groups, strict=False):
            middle_m = rows["from_m"] + BIN_M / 2
            axes.plot(middle_m, rows["reception"], color=colour, label=f"{nodes} nodes")
            axes.plot(middle_m, rows["reception_ns3"], "o", color=colour, mfc="none")
        axes.set(title=f"Fading: {name}", xlabel="Distance from the sender (m)", xlim=(0, 800))
        axes.grid(alpha=0.25)
    figure.axes[0].set_ylabel("Beacons received (share)")
    figure.axes[1].legend(title="Lines: beamcast\nCircles: ns-3", frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})
