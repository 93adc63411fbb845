"""A tree's links, as an event trace and a page need them."""

from collections.abc import Iterator

import pandas as pd

from emulator.common.arrays import Ints
from emulator.common.units import NS_PER_S
from emulator.results.reading import Run
from emulator.views.exports.slices import AIR, Row, Slice, rows_of
from emulator.views.page.packet_paths import frames_of, with_forwarders

_OF_LINK = ["frame", "slot", "packet", "planned_sinr_db", "sinr_db", "power_mw", "csi_age_s"]


def link_slices(run: Run, frames: range, events: list[Row]) -> Iterator[Slice]:
    links = {(row["frame"], row["rx"]): row for row in rows_of(run.table("links", frame=frames))}
    facts = {row["frame"]: row for row in rows_of(run.table("frames", frame=frames))}
    slot_starts: dict[tuple[int, int], int] = {}
    slot_ends: dict[tuple[int, int], int] = {}
    for event in events:
        kind, frame, slot = event["kind"], event["frame"], event["slot"]
        if frame not in facts:  # sounded for, and never played
            continue
        if kind == "slot_start":
            slot_starts[frame, slot] = event["ns"]
        elif kind == "frame_end":
            row = facts[frame]
            start_ns = round(row["time_s"] * NS_PER_S)
            name = f"frame {frame} (broken)" if row["connected"] is False else f"frame {frame}"
            details = {key: row[key] for key in ("frame", "slots", "outages", "threshold_db")}
            yield Slice(AIR, name, "frame", start_ns, event["ns"], details)
        elif kind in ("receive", "outage"):
            link = links[frame, event["node"]]
            details = {key: link[key] for key in ("tx", "rx", *_OF_LINK, "cause")}
            details["origin"] = facts[frame]["source"]
            details["transmission"] = f"{frame}/{link['rx']}"
            load = "padding" if link["packet"] is None else f"packet {link['packet']}"
            tx, rx = ("node", link["tx"]), ("node", link["rx"])
            if slot is not None:
                span = (slot_starts[frame, slot], slot_ends.setdefault((frame, slot), event["ns"]))
                verb = "receive" if kind == "receive" else "miss"
                yield Slice(tx, f"transmit {load}", "transmit", *span, details)
                yield Slice(rx, f"{verb} {load}", "receive", *span, details)
            if kind == "outage":
                yield Slice(rx, f"outage: {link['cause']}", "outage", event["ns"], None, details)
    for (frame, slot), end_ns in slot_ends.items():
        yield Slice(AIR, f"slot {slot}", "slot", slot_starts[frame, slot], end_ns, {"frame": frame})


def down_the_tree(run: Run, ways: pd.DataFrame, packets: Ints, data_ms: float) -> pd.DataFrame:
    tries = run.table("links", ["packet", "frame", "slot", "tx", "rx", "outage"], packet=packets)
    # Plain objects, because pandas cannot merge on Arrow's strings when there are none.
    ways = ways.astype({"node": object, "lost_rx": object, "lost_tx": object})
    tries = tries.astype({"packet": "int64", "tx": object, "rx": object})
    got = (
        tries[~tries["outage"]]
        .drop(columns="outage")
        .rename(columns={"tx": "parent", "rx": "node"})
    )
    ways = with_forwarders(ways, got)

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

    when = frames_of(run, ways)
    share = ((ways["slot"] + 1) / when["slots"].to_numpy()).fillna(1).to_numpy(float)
    slot_end_s = pd.Series(when["time_s"].to_numpy() + share * (data_ms / 1e3))
    return ways.assign(ended_s=ways["received_s"].fillna(slot_end_s))
