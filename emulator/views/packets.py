"""One packet's way: who forwarded it to whom, and why a node missed it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from emulator.common.names import natural
from emulator.results.reading import Run
from emulator.views.terminal import HEADING, Line
from emulator.views.text import link_name, number, seconds, side_by_side
from emulator.views.view import view_of


def packet_view(runs: Mapping[str, Run], packet: int) -> Iterator[Line]:
    yield Line(f"Packet {packet}", HEADING)
    tables, explained = {}, dict[str, None]()
    for label, run in runs.items():
        deliveries = run.table("deliveries", packet=packet).set_index("node", drop=False)
        by_name = deliveries.loc[sorted(deliveries.index, key=natural)]
        deliveries = by_name.sort_values("received_s", kind="stable")
        if deliveries.empty:
            continue
        events = run.table("events", packet=packet)
        counts = ", ".join(f"{n} {s}" for s, n in deliveries["status"].value_counts().items())
        creators = events.loc[events["kind"] == "packet_created", "node"]  # for an older run
        origin = deliveries.get("origin", creators).iloc[0]
        sizes = run.table("messages", ["bytes"], packet=packet)["bytes"]
        what = f"a message of {sizes.iloc[0]} bytes, " if len(sizes) else ""
        created_s, sent = deliveries["created_s"].iloc[0], events[events["kind"] == "transmit"]
        yield Line(
            f"  {label}: {what}created at {seconds(created_s)} by {origin}; {counts}; "
            f"sent {len(sent)} times"
        )
        tables[label] = cells = _cells(deliveries, events[events["kind"] == "receive"])
        sent_ms = (sent.groupby("node")["time_s"].first() - created_s) * 1e3
        cells["sends on, ms"] = [number(ms, ".1f") for ms in sent_ms.reindex(cells.index)]
        causes, reasons = set(deliveries["cause"].dropna()), view_of(run).why_missed()
        explained |= {f"{c}: {text}": None for c, text in reasons.items() if c in causes}
    yield Line()
    yield from side_by_side("node", tables)
    if explained:
        yield Line()
        yield from map(Line, explained)


def _cells(deliveries: pd.DataFrame, received: pd.DataFrame) -> pd.DataFrame:
    came_by = {row["node"]: row for row in received.to_dict("records")}
    rows = {}
    for row in deliveries.to_dict("records"):
        frame, latency, how = "", "", "in flight"
        if row["status"] == "delivered":
            event = came_by[row["node"]]
            frame, how = event["frame"], f"from {event['peer']}"
            how += f", hop {row['hops']}" if pd.isna(event["slot"]) else f" in slot {event['slot']}"
            latency = f"{(row['received_s'] - row['created_s']) * 1e3:.1f}"
        elif row["status"] == "lost":
            frame, how = row["lost_frame"], f"lost: {row['cause']}"
            if pd.notna(row["lost_tx"]):
                how += f" on {link_name(row['lost_tx'], row['lost_rx'])}"
        fault = row["status"] == "lost"
        rows[row["node"]] = {"frame": str(frame), "ms": latency, "how": how, "fault": fault}
    return pd.DataFrame.from_dict(rows, orient="index")
