"""Each packet's way down the tree: for every node, where it came from or where it was lost."""

import pandas as pd

from emulator.common.arrays import Ints
from emulator.results.reading import Run
from emulator.results.tables import Cause

STATUSES = ("delivered", "lost", "in_flight", "relayed")


def packet_paths(run: Run, packets: Ints) -> pd.DataFrame:
    """`deliveries`, with rows for mere relays, and with `parent`, `frame`, `slot` and `after_ms`.

    The last three say when a node got the packet, or lost it.
    """
    ways = run.table("deliveries", packet=packets)
    if ways.empty:
        return ways.assign(parent=None, frame=None, slot=None, after_ms=None)
    tries = run.table("links", ["packet", "frame", "slot", "tx", "rx", "outage"], packet=packets)
    # Plain objects, because pandas cannot merge on Arrow's strings when there are none.
    ways = ways.astype({"node": object, "lost_rx": object, "lost_tx": object})
    tries = tries.astype({"packet": "int64", "tx": object, "rx": object})
    got = (
        tries[~tries["outage"]]
        .drop(columns="outage")
        .rename(columns={"tx": "parent", "rx": "node"})
    )
    ways = ways.merge(got.drop_duplicates(["packet", "node"]), on=["packet", "node"], how="outer")
    ways["status"] = ways["status"].fillna("relayed")
    ways["created_s"] = ways.groupby("packet")["created_s"].transform("first")

    names = {"frame": "lost_frame", "rx": "lost_rx", "slot": "lost_slot"}
    failed = tries.loc[tries["outage"], ["packet", *names]].rename(columns=names)
    ways = ways.merge(failed, on=["packet", "lost_frame", "lost_rx"], how="left")
    lost = ways["status"] == "lost"
    # Those below a failed link hang from its receiver, if that has a row to hang from.
    keys = pd.MultiIndex.from_frame(ways[["packet", "node"]])
    has_row = pd.MultiIndex.from_frame(ways[["packet", "lost_rx"]]).isin(keys)
    above = ways["lost_rx"].where(has_row & (ways["lost_rx"] != ways["node"]), ways["lost_tx"])
    for name, instead in (
        ("parent", above),
        ("frame", ways["lost_frame"]),
        ("slot", ways["lost_slot"]),
    ):
        ways[name] = ways[name].mask(lost, instead)

    when = run.frames.set_index("frame").reindex(ways["frame"].fillna(-1).to_numpy(int))
    share = ((ways["slot"] + 1) / when["slots"].to_numpy()).fillna(1).to_numpy(float)
    duration_s = run.info["scenario"]["frame"]["duration_ms"] / 1e3
    ended_s = ways["received_s"].fillna(pd.Series(when["time_s"].to_numpy() + share * duration_s))
    drops = run.table("events", ["packet", "time_s"], kind="packet_dropped", packet=packets)
    dropped_s = ways["packet"].map(drops.groupby("packet")["time_s"].first()).astype(float)
    ended_s = ended_s.mask(ways["cause"].isin([Cause.DEADLINE, Cause.QUEUE_FULL]), dropped_s)
    ways["after_ms"] = (ended_s - ways["created_s"]) * 1e3
    return ways[ways["created_s"].notna()].sort_values("packet", kind="stable")
