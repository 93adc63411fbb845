"""Each packet's way: for every node, where it came from or where it was lost."""

import pandas as pd

from emulator.common.arrays import Ints
from emulator.results import tables
from emulator.results.per_packet import data_ms
from emulator.results.reading import Run
from emulator.results.tables import Cause

STATUSES = (*tables.STATUSES, "relayed")


def packet_paths(run: Run, packets: Ints) -> pd.DataFrame:
    """`deliveries`, with rows for mere relays, and with each node's `parent`.

    When it got or lost the packet is in `frame`, `slot`, `after_ms` (since the packet's creation)
    and `at_ms` (since the frame's start).
    """
    ways = run.table("deliveries", packet=packets)
    if ways.empty:
        return ways.assign(parent=None, frame=None, slot=None, after_ms=None, at_ms=None)
    ways = (_broadcast if "transmissions" in run.tables else _down_the_tree)(run, ways, packets)
    dropped = run.table(
        "events", ["packet", "node", "time_s"], kind="packet_dropped", packet=packets
    )
    dropped_s = dropped[dropped["node"].isna()].groupby("packet")["time_s"].first()
    expired = ways["cause"].isin([Cause.DEADLINE, Cause.QUEUE_FULL])
    ended_s = ways["ended_s"].mask(expired, ways["packet"].map(dropped_s).astype(float))
    ways["after_ms"] = (ended_s - ways["created_s"]) * 1e3
    ways["at_ms"] = (ended_s - _of_frame(run, ways)["time_s"].to_numpy()) * 1e3
    return ways[ways["created_s"].notna()].sort_values("packet", kind="stable")


def _of_frame(run: Run, ways: pd.DataFrame) -> pd.DataFrame:
    return run.frames.set_index("frame").reindex(ways["frame"].fillna(-1).to_numpy(int))


def _with_relays(ways: pd.DataFrame, got: pd.DataFrame) -> pd.DataFrame:
    ways = ways.merge(got.drop_duplicates(["packet", "node"]), on=["packet", "node"], how="outer")
    ways["status"] = ways["status"].fillna("relayed")
    ways["created_s"] = ways.groupby("packet")["created_s"].transform("first")
    return ways


def _broadcast(run: Run, ways: pd.DataFrame, packets: Ints) -> pd.DataFrame:
    got = run.table("events", kind="receive", packet=packets).drop(columns="kind")
    got = got.astype({"packet": "int64", "node": object, "peer": object})
    names = {"peer": "parent", "time_s": "ended_s"}
    ways = _with_relays(ways.astype({"node": object, "lost_tx": object}), got.rename(columns=names))
    lost = ways["status"] == "lost"
    ways["parent"] = ways["parent"].mask(lost, ways["lost_tx"])
    ways["frame"] = ways["frame"].mask(lost, ways["lost_frame"])
    return ways


def _down_the_tree(run: Run, ways: pd.DataFrame, packets: Ints) -> pd.DataFrame:
    tries = run.table("links", ["packet", "frame", "slot", "tx", "rx", "outage"], packet=packets)
    # Plain objects, because pandas cannot merge on Arrow's strings when there are none.
    ways = ways.astype({"node": object, "lost_rx": object, "lost_tx": object})
    tries = tries.astype({"packet": "int64", "tx": object, "rx": object})
    got = (
        tries[~tries["outage"]]
        .drop(columns="outage")
        .rename(columns={"tx": "parent", "rx": "node"})
    )
    ways = _with_relays(ways, got)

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

    when = _of_frame(run, ways)
    share = ((ways["slot"] + 1) / when["slots"].to_numpy()).fillna(1).to_numpy(float)
    duration_s = data_ms(run.info) / 1e3
    slot_end_s = pd.Series(when["time_s"].to_numpy() + share * duration_s)
    return ways.assign(ended_s=ways["received_s"].fillna(slot_end_s))
