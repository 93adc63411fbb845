"""The event trace as Chrome trace JSON, which Perfetto opens.

Slices on one track may nest but not overlap, an arrow's ends must lie within slices, and times are
microseconds that cannot be negative.
"""

import gzip
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from emulator.common.names import natural
from emulator.common.units import NS_PER_S
from emulator.results.reading import Run
from emulator.storage.targets import SIGNATURE
from emulator.views.exports.slices import AIR, Slice, Track, run_slices
from emulator.views.view import view_of

Event = dict[str, Any]

_MAY_OVERLAP = {"report": "reports", "sounding": "soundings"}
_TAIL_NS, _HEAD_NS = 1, 2  # into their slices
_LATEST_ORIGIN_S = 1e6  # beyond this, as with dates, a double cannot hold the nanoseconds


def write_trace(runs: Mapping[str, Run], frames: range, path: Path, packed: bool) -> None:
    origin_s = _origin_s(runs, frames)
    about = {"origin": SIGNATURE, "time_zero_s": origin_s}
    arrows = count(1)
    with gzip.open(path, "wt", compresslevel=3) if packed else path.open("w") as stream:
        stream.write(f'{{"otherData":{json.dumps(about)},"displayTimeUnit":"ms","traceEvents":[')
        separator = "\n"
        for number, (label, run) in enumerate(runs.items(), start=1):
            slices = run_slices(view_of(run), frames)
            for event in _process(number, label, slices, round(origin_s * NS_PER_S), arrows):
                stream.write(separator + json.dumps(event, separators=(",", ":"), allow_nan=False))
                separator = ",\n"
        stream.write("\n]}\n")


def _origin_s(runs: Mapping[str, Run], frames: range) -> float:
    """The time in the logs that becomes 0. It is 0 wherever that can be."""
    times = (run.table("events", ["time_s"], frame=frames[0])["time_s"] for run in runs.values())
    first_s = min((column.min() for column in times if len(column)), default=0.0)
    if first_s > _LATEST_ORIGIN_S:
        return math.floor(first_s)
    return min(0.0, float(first_s))


def _process(
    pid: int, label: str, slices: list[Slice], origin_ns: int, arrows: Iterator[int]
) -> Iterator[Event]:
    def at(track: Track, time_ns: int) -> Event:
        return {"pid": pid, "tid": tids[track], "ts": (time_ns - origin_ns) / 1000}

    slices = _clear_of_arrows(_without_overlaps(slices))
    nodes = {piece.track for piece in slices if piece.track[0] == "node"}
    others = sorted({piece.track for piece in slices} - nodes - {AIR})
    order = [*others, AIR, *sorted(nodes, key=lambda track: [*map(natural, track)])]
    # Perfetto takes a thread's number to be unique, and sorts by it.
    tids = {track: pid * 1_000_000 + row for row, track in enumerate(order, start=1)}
    yield {"ph": "M", "pid": pid, "name": "process_name", "args": {"name": label}}
    yield {"ph": "M", "pid": pid, "name": "process_sort_index", "args": {"sort_index": pid}}
    for track, tid in tids.items():
        where = {"ph": "M", "pid": pid, "tid": tid}
        yield {**where, "name": "thread_name", "args": {"name": " ".join(track)}}
        yield {**where, "name": "thread_sort_index", "args": {"sort_index": tid}}

    for piece in slices:
        details = {key: value for key, value in piece.details.items() if _is_json(value)}
        event = {"name": piece.name, "cat": piece.category, **at(piece.track, piece.start_ns)}
        if piece.end_ns is None:
            yield {"ph": "i", "s": "t", **event, "args": details}
        else:
            yield {
                "ph": "X",
                **event,
                "dur": (piece.end_ns - piece.start_ns) / 1000,
                "args": details,
            }

    for packet, tail, head in _hops(slices):
        arrow = {"name": f"packet {packet}", "cat": "packet", "id": next(arrows)}
        yield {"ph": "s", **arrow, **at(tail.track, tail.start_ns + _TAIL_NS)}
        yield {"ph": "f", "bp": "e", **arrow, **at(head.track, head.start_ns + _HEAD_NS)}


def _is_json(value: Any) -> bool:
    return value is not None and not (isinstance(value, float) and math.isinf(value))


def _clear_of_arrows(slices: list[Slice]) -> list[Slice]:
    """Perfetto ties an arrow to what began last on its track, even if that has no length.

    So an arrow is tied on just after its slice begins, and what falls on that instant comes next.
    """
    starts = {(s.track, s.start_ns) for s in slices if s.category in ("transmit", "receive")}

    def moved(piece: Slice) -> Slice:
        if (
            piece.end_ns not in (None, piece.start_ns)
            or (piece.track, piece.start_ns) not in starts
        ):
            return piece
        later_ns = piece.start_ns + _HEAD_NS + 1
        return piece._replace(start_ns=later_ns, end_ns=None if piece.end_ns is None else later_ns)

    return [moved(piece) for piece in slices]


def _hops(slices: list[Slice]) -> Iterator[tuple[int, Slice, Slice]]:
    """From each transmission of a packet to its reception, and from there to the next ones."""
    loaded = [piece for piece in slices if piece.details.get("packet") is not None]
    sent = {s.details["transmission"]: s for s in loaded if s.category == "transmit"}
    held: dict[tuple[int, Track], Slice] = {}
    for piece in loaded:
        packet = piece.details["packet"]
        if piece.category == "receive":
            yield packet, sent[piece.details["transmission"]], piece
            if piece.details["cause"] is None:
                held[packet, piece.track] = piece
        elif piece.category == "transmit" and (packet, piece.track) in held:
            yield packet, held[packet, piece.track], piece


def _without_overlaps(slices: list[Slice]) -> list[Slice]:
    """In order of time. If reports or soundings overlap anything, all get tracks of their own."""
    slices = sorted(slices, key=lambda s: (s.start_ns, s.end_ns is None, -(s.end_ns or 0)))
    busy_until: dict[Track, float] = defaultdict(lambda: -math.inf)
    crowded = set()
    for piece in slices:
        if piece.end_ns is not None and piece.end_ns > piece.start_ns:
            if piece.start_ns < busy_until[piece.track] and piece.track != AIR:
                crowded.add(piece.track[0])
            busy_until[piece.track] = max(busy_until[piece.track], piece.end_ns)

    def moved(piece: Slice) -> Slice:
        if piece.track[0] not in crowded or piece.category not in _MAY_OVERLAP:
            return piece
        name = _MAY_OVERLAP[piece.category]
        lanes = ((*piece.track, name if lane == 1 else f"{name} {lane}") for lane in count(1))
        track = next(lane for lane in lanes if busy_until[lane] <= piece.start_ns)
        busy_until[track] = piece.end_ns or 0
        return piece._replace(track=track)

    return [moved(piece) for piece in slices]
