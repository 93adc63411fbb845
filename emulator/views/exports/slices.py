"""A run's events, paired up into things that take time."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from emulator.common.units import NS_PER_S
from emulator.results.reading import Run

if TYPE_CHECKING:
    from emulator.views.view import View

CONTROLLER, AIR = ("controller",), ("air",)  # a node's track is ("node", its name)
Track = tuple[str, ...]
Row = dict[str, Any]

_LOCKING_NS = 4000  # a frame may begin this long before its receiver is free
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
    "slot_ordered": "is given a slot",
    "slot_chosen": "chooses a slot",
}


class Slice(NamedTuple):
    track: Track
    name: str
    category: str
    start_ns: int
    end_ns: int | None  # None for a mark
    details: dict[str, Any]


def run_slices(view: "View", frames: range) -> list[Slice]:
    run = view.run
    events = rows_of(run.table("events", frame=frames))
    for event in events:
        event["ns"] = round(event["time_s"] * NS_PER_S)
    return [
        *view.slices(frames, events),
        *_reports(events),
        *_planning(events),
        *_marks(events),
        *_of_applications(run, frames, events),
    ]


def rows_of(table: pd.DataFrame) -> list[Row]:
    plain = table.astype(object).where(table.notna(), None)
    return [dict(zip(map(str, table), row, strict=True)) for row in plain.to_numpy().tolist()]


def broadcasts(run: Run, frames: range, events: list[Row]) -> Iterator[Slice]:
    """A reception starts when the node locks on. Missed frames may overlap, so they are marks."""
    starts = {row["frame"]: row["time_s"] for row in rows_of(run.table("frames", frame=frames))}
    for event in (event for event in events if event["kind"] == "frame_end"):
        frame, start_ns = event["frame"], round(starts[event["frame"]] * NS_PER_S)
        yield Slice(AIR, f"frame {frame}", "frame", start_ns, event["ns"], {"frame": frame})
    sent: dict[int, tuple[str, tuple[int, int], Row]] = {}
    origins = dict(run.table("messages", ["packet", "origin"]).dropna().to_numpy().tolist())
    for row in rows_of(run.table("transmissions", frame=frames)):
        start_ns = round(row["time_s"] * NS_PER_S)
        load = "beacon" if row["packet"] is None else f"packet {row['packet']}"
        details = {key: row[key] for key in ("transmission", "frame", "tx", "packet", "queued_s")}
        details["origin"] = origins.get(row["packet"])
        span = (start_ns, start_ns + round(row["duration_s"] * NS_PER_S))
        sent[row["transmission"]] = (load, span, details)
        yield Slice(("node", row["tx"]), f"transmit {load}", "transmit", *span, details)
    firsts = {(e["packet"], e["node"], e["peer"]) for e in events if e["kind"] == "receive"}
    numbers = range(min(sent, default=0), max(sent, default=-1) + 1)
    for row in rows_of(run.table("receptions", transmission=numbers)):
        load, (start_ns, end_ns), details = sent[row["transmission"]]
        span = (start_ns + _LOCKING_NS, end_ns)
        track = ("node", row["rx"])
        details = details | {k: row[k] for k in ("rx", "sinr_db", "cause")}
        if not row["decoded"]:
            yield Slice(track, f"miss {load}: {row['cause']}", "outage", span[1], None, details)
        elif details["packet"] is None or (details["packet"], row["rx"], details["tx"]) in firsts:
            yield Slice(track, f"receive {load}", "receive", *span, details)
        else:
            yield Slice(track, f"duplicate of {load}", "duplicate", *span, details)


def _reports(events: list[Row]) -> Iterator[Slice]:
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


def _planning(events: list[Row]) -> Iterator[Slice]:
    started = {event["frame"]: event["ns"] for event in events if event["kind"] == "planning"}
    for event in events:
        if event["kind"] in ("plan", "no_plan"):
            span = (started.setdefault(event["frame"], event["ns"]), event["ns"])
            yield Slice(CONTROLLER, "planning", "planning", *span, {"frame": event["frame"]})


def _marks(events: list[Row]) -> Iterator[Slice]:
    for event in events:
        if name := _MARKS.get(event["kind"]):
            own = event["node"] and event["kind"] not in ("source_handover", "tree_built")
            track = ("node", event["node"]) if own else CONTROLLER
            name += "" if event["packet"] is None else f" {event['packet']}"
            details = {key: event[key] for key in ("frame", "node", "packet", "slot")}
            yield Slice(track, name, event["kind"], event["ns"], None, details)


def _of_applications(run: Run, frames: range, events: list[Row]) -> Iterator[Slice]:
    """What was logged, and the collisions, in the time of these frames."""
    times_s = [event["time_s"] for event in events] or [math.nan]
    first_s = min(times_s) if frames.start else -math.inf
    last_s = max(times_s) if frames.stop < len(run.frames) else math.inf
    for table, owner, name in (
        ("application", "node", "logs"),
        ("collisions", "collider", "crash"),
    ):
        rows = run.table(table)
        for row in rows_of(rows[rows["time_s"].between(first_s, last_s)]):
            time_ns = round(row.pop("time_s") * NS_PER_S)
            details = {
                f"{name}: {key}": _shown(value) for key, value in row.items() if key != owner
            }
            yield Slice(("node", row[owner]), name, table, time_ns, None, details)


def _shown(value: Any) -> Any:
    return value if isinstance(value, bool | int | float | str | None) else str(value)
