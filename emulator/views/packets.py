"""One packet's way down the tree."""

from collections.abc import Iterator, Mapping

import pandas as pd

from emulator.results.reading import Run
from emulator.views.text import HEADING, Line, link_name, seconds, side_by_side


def packet_view(runs: Mapping[str, Run], packet: int) -> Iterator[Line]:
    yield Line(f"Packet {packet}", HEADING)
    tables = {}
    for label, run in runs.items():
        deliveries = run.table("deliveries", packet=packet).sort_values("received_s", kind="stable")
        if deliveries.empty:
            continue
        counts = ", ".join(f"{n} {s}" for s, n in deliveries["status"].value_counts().items())
        yield Line(f"  {label}: created at {seconds(deliveries['created_s'].iloc[0])}; {counts}")
        tables[label] = _cells(deliveries, run.table("links", packet=packet))
    yield Line()
    yield from side_by_side("node", tables)


def _cells(deliveries: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    came_by = {row["rx"]: row for row in links[~links["outage"]].to_dict("records")}
    rows = {}
    for row in deliveries.to_dict("records"):
        frame, latency, how = "", "", "in flight"
        if row["status"] == "delivered":
            link = came_by[row["node"]]
            frame, how = link["frame"], f"from {link['tx']} in slot {link['slot']}"
            latency = f"{(row['received_s'] - row['created_s']) * 1e3:.1f}"
        elif row["status"] == "lost":
            frame, how = row["lost_frame"], f"lost: {row['cause']}"
            if pd.notna(row["lost_tx"]):
                how += f" on {link_name(row['lost_tx'], row['lost_rx'])}"
        fault = row["status"] == "lost"
        rows[row["node"]] = {"frame": str(frame), "ms": latency, "how": how, "fault": fault}
    return pd.DataFrame.from_dict(rows, orient="index")
