"""Each packet's way: for every node, where it came from or where it was lost."""

from typing import TYPE_CHECKING

import pandas as pd

from emulator.common.arrays import Ints
from emulator.results.reading import Run
from emulator.storage import tables
from emulator.storage.tables import Cause

if TYPE_CHECKING:
    from emulator.views.view import View

STATUSES = (*tables.STATUSES, "forwarded")


def packet_paths(view: "View", packets: Ints) -> pd.DataFrame:
    """`deliveries`, with rows for nodes that only sent it on, and with each node's `parent`.

    When it got or lost the packet is in `frame`, `slot`, `after_ms` (since the packet's creation)
    and `at_ms` (since the frame's start).
    """
    run = view.run
    ways = run.table("deliveries", packet=packets)
    if ways.empty:
        return ways.assign(parent=None, frame=None, slot=None, after_ms=None, at_ms=None)
    ways = view.ways(ways, packets)
    dropped = run.table(
        "events", ["packet", "node", "time_s"], kind="packet_dropped", packet=packets
    )
    dropped_s = dropped[dropped["node"].isna()].groupby("packet")["time_s"].first()
    expired = ways["cause"].isin([Cause.DEADLINE, Cause.QUEUE_FULL])
    ended_s = ways["ended_s"].mask(expired, ways["packet"].map(dropped_s).astype(float))
    ways["after_ms"] = (ended_s - ways["created_s"]) * 1e3
    ways["at_ms"] = (ended_s - frames_of(run, ways)["time_s"].to_numpy()) * 1e3
    return ways[ways["created_s"].notna()].sort_values("packet", kind="stable")


def frames_of(run: Run, ways: pd.DataFrame) -> pd.DataFrame:
    return run.frames.set_index("frame").reindex(ways["frame"].fillna(-1).to_numpy(int))


def with_forwarders(ways: pd.DataFrame, got: pd.DataFrame) -> pd.DataFrame:
    ways = ways.merge(got.drop_duplicates(["packet", "node"]), on=["packet", "node"], how="outer")
    ways["status"] = ways["status"].fillna("forwarded")
    ways["created_s"] = ways.groupby("packet")["created_s"].transform("first")
    return ways


def first_copies(run: Run, ways: pd.DataFrame, packets: Ints) -> pd.DataFrame:
    got = run.table("events", kind="receive", packet=packets).drop(columns="kind")
    got = got.astype({"packet": "int64", "node": object, "peer": object})
    names = {"peer": "parent", "time_s": "ended_s"}
    ways = with_forwarders(
        ways.astype({"node": object, "lost_tx": object}), got.rename(columns=names)
    )
    lost = ways["status"] == "lost"
    ways["parent"] = ways["parent"].mask(lost, ways["lost_tx"])
    ways["frame"] = ways["frame"].mask(lost, ways["lost_frame"])
    return ways
