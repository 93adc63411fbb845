"""A run's events, paired up into things that take time."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from emulator.common.units import NS_PER_S
from emulator.results.reading import Run

CONTROLLER, AIR = ("controller",), ("air",)  # a node's track is ("node", its name)
Track = tuple[str, ...]

_OF_LINK = ["frame", "slot", "packet", "planned_sinr_db", "sinr_db", "power_mw", "csi_age_s"]
_REPORT_ENDS = {
    "report_arrived": "report",
    "report_late": "late report",
    "report_lost": "lost report",
}
_MARKS = {
    "node_enter": "enters",
    "node_leave": "leaves",
    "packet_created": "creates packet",
    "packet_dropped": "drops packet",
    "source_handover": "new source",
    "tree_built": "new tree",
    "no_plan": "no plan",
}


class Slice(NamedTuple):
    track: Track
    name: str
    category: str
    start_ns: int
    end_ns: int | None  # None for a mark
    details: dict[str, Any]


def run_slices(run: Run, frames: range) -> list[Slice]:
    events = _rows(run.table("events", frame=frames))
    for event in events:
        event["ns"] = round(event["time_s"] * NS_PER_S)
    return [
        *_on_the_air(run, frames, events),
        *_reports(events),
        *_planning(events),
        *_marks(events),
    ]


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    plain = table.astype(object).where(table.notna(), None)
    return [dict(zip(map(str, table), row, strict=True)) for row in plain.to_numpy().tolist()]


def _on_the_air(run: Run, frames: range, events: list[dict[str, Any]]) -> Iterator[Slice]:
    links = {(row["frame"], row["rx"]): row for row in _rows(run.table("links", frame=frames))}
    facts = {row["frame"]: row for row in _rows(run.table("frames", frame=frames))}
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
            name = f"frame {frame}" + " (broken)" * (row["connected"] is False)
            details = {key: row[key] for key in ("frame", "slots", "outages", "threshold_db")}
            yield Slice(AIR, name, "frame", start_ns, event["ns"], details)
        elif kind in ("receive", "outage"):
            link = links[frame, event["node"]]
            details = {key: link[key] for key in ("tx", "rx", *_OF_LINK, "cause")}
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


def _reports(events: list[dict[str, Any]]) -> Iterator[Slice]:
    """Each report in flight; and each sounding, from its pilots until its last report is in."""
    in_flight: dict[tuple[int, str], deque[int]] = defaultdict(deque)
    soundings: dict[tuple[int, int], int] = {}
    for event in events:
        kind, frame, node = event["kind"], event["frame"], event["node"]
        if kind == "sounding":
            soundings[frame, event["ns"]] = event["ns"]
        elif kind == "report_sent":
            in_flight[frame, node].append(event["ns"])
        elif kind in _REPORT_ENDS and in_flight[frame, node]:
            sent_ns = in_flight[frame, node].popleft()
            soundings[frame, sent_ns] = event["ns"]
            name = _REPORT_ENDS[kind]
            yield Slice(("node", node), name, "report", sent_ns, event["ns"], {"frame": frame})
    for (frame, start_ns), end_ns in soundings.items():
        yield Slice(CONTROLLER, "sounding", "sounding", start_ns, end_ns, {"frame": frame})


def _planning(events: list[dict[str, Any]]) -> Iterator[Slice]:
    started = {event["frame"]: event["ns"] for event in events if event["kind"] == "planning"}
    for event in events:
        if event["kind"] in ("plan", "no_plan"):
            span = (started.get(event["frame"], event["ns"]), event["ns"])
            yield Slice(CONTROLLER, "planning", "planning", *span, {"frame": event["frame"]})


def _marks(events: list[dict[str, Any]]) -> Iterator[Slice]:
    for event in events:
        if name := _MARKS.get(event["kind"]):
            own = event["kind"] in ("node_enter", "node_leave", "packet_created")
            track = ("node", event["node"]) if own else CONTROLLER
            name += "" if event["packet"] is None else f" {event['packet']}"
            details = {key: event[key] for key in ("frame", "node", "packet")}
            yield Slice(track, name, event["kind"], event["ns"], None, details)
