"""A large trace, read once and kept in the cache node by node, so that any window is at hand."""

import tempfile
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from emulator.common.arrays import Ints, lengthened
from emulator.common.errors import InputError
from emulator.inputs.cache import entry_for, mark_used, new_entry, remembered, stamp_of
from emulator.mobility.traces.motion import REACH, Tolerance, judge
from emulator.mobility.traces.samples import (
    NOBODY,
    PERSON_MARK,
    SAMPLE,
    SampleReader,
    Samples,
    by_node_and_time,
    firsts,
    usable,
)
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.survey import Survey, survey
from emulator.mobility.traces.window import Extent, Window, check_size, first_few, places_in_node
from emulator.mobility.tracks import FOREVER_NS
from emulator.mobility.vehicle_types import VehicleType

GROUP_SAMPLES = 300_000  # about so many are in memory at a time, and all of one node's
_ANCHOR_EVERY = 3 * REACH  # fixes, so that a verdict never depends on what is beyond the next
_NODE = np.dtype([(name, "i8") for name in ("samples", "first_ns", "last_ns", "first_fix_ns")])
# A fix from which a window can begin: its row, how far the node has come, and its last course.
_ANCHOR = np.dtype(
    [("node", "i4"), ("row", "i8"), ("time_ns", "i8"), ("travelled_m", "f8"), ("course", "f8")]
)


@dataclass
class TraceIndex:
    """The samples are in an entry of their own, in metres and in order of node and time."""

    names: dict[str, int]
    types: dict[int, VehicleType]
    in_steps: bool
    place: str
    survey: Survey
    steps_ns: Ints
    nodes: Any
    anchors: Any
    entry: Path = Path()

    def first_ns(self, wanted: str | None) -> int | None:
        if wanted is None:
            return self.survey.first_ns
        own = [self.names[name] for name in (wanted, wanted + PERSON_MARK) if name in self.names]
        first_ns = int(self.nodes["first_fix_ns"][own].min(initial=FOREVER_NS))
        return None if first_ns == FOREVER_NS else first_ns

    def groups(self) -> list[range]:
        return _groups(self.nodes["samples"])

    def window(self, file: TraceFile, extent: Extent, among: range | None = None) -> Window:
        """among: only these nodes get their samples."""
        nodes, count = self.nodes, len(self.nodes)
        window = Window(
            low_ns=extent.low_ns,
            samples=np.empty(0, SAMPLE),
            steps_ns=self.steps_ns,
            first_ns=nodes["first_ns"],
            last_ns=nodes["last_ns"],
            exit_ns=np.full(count, FOREVER_NS),
            travelled_m=np.zeros(count),
            travelled_ns=np.full(count, -FOREVER_NS),
            course=np.zeros(count),
        )
        there = (nodes["first_ns"] <= extent.high_ns) & (nodes["last_ns"] >= extent.low_ns)
        wanted = [node for node in there.nonzero()[0].tolist() if not among or node in among]
        rows = np.append(0, nodes["samples"].cumsum()).tolist()
        own_anchors = self.anchors["node"].searchsorted(np.arange(count + 1)).tolist()
        pieces, kept = [window.samples], 0
        with self.entry.open("rb") as stream:
            for node in wanted:
                anchors = self.anchors[own_anchors[node] : own_anchors[node + 1]]
                # One anchor settles what comes before it, and the next is clear of the window.
                before = int(anchors["time_ns"].searchsorted(extent.low_ns)) - 3
                after = int(anchors["time_ns"].searchsorted(extent.high_ns, "right")) + 1
                first = anchors["row"][before] if before >= 0 else rows[node]
                end = anchors["row"][after] if after < len(anchors) else rows[node + 1]
                if before >= 0:
                    *_, time_ns, window.travelled_m[node], window.course[node] = anchors[before + 1]
                    window.travelled_ns[node] = time_ns
                check_size(file, kept := kept + end - first)
                pieces.append(_read(stream, first, end))
                if extent.area:
                    gone = extent.outside(_read(stream, first, rows[node + 1]))
                    window.exit_ns[node] = gone["time_ns"].min(initial=FOREVER_NS)
        samples = _joined(pieces)
        is_late = samples["time_ns"] > extent.high_ns
        late = first_few(samples[:0], samples[is_late])
        window.samples = by_node_and_time(_joined([samples[~is_late], late]))
        return window


def indexed(key: object, file: TraceFile, reader: Callable[[], SampleReader]) -> TraceIndex | None:
    """None if the cache cannot hold it. key: changes with all that decides the samples."""
    entry = entry_for(("samples", key))
    for _ in range(2):  # the samples may have been cleared away, and their index not
        try:
            index = remembered(("index", key), file.path, lambda: _build(file, reader(), entry))
            size = index.nodes["samples"].sum() * SAMPLE.itemsize
            if entry.is_file() and entry.stat().st_size == size:
                mark_used(entry)
                index.entry = entry
                return index
            entry_for(("index", key)).unlink()
        except OSError:
            break
    return None


def _build(file: TraceFile, reader: SampleReader, entry: Path) -> TraceIndex:
    with new_entry(entry) as target, tempfile.TemporaryFile(dir=entry.parent) as spool:
        stamp, found = stamp_of(file.path), survey(reader, file, None)
        nodes, steps_ns, batch_ends = _spool(reader, file, found, spool)
        tolerance, anchors, row = found.tolerance(file, reader.in_steps), [], 0
        for samples in _by_group(spool, batch_ends, _groups(nodes["samples"])):
            target.write(samples.data)
            anchors.append(_anchors(samples, tolerance, row))
            row += len(samples)
        if stamp_of(file.path) != stamp:
            raise InputError(f"{file.path} changed while it was read. Run it again.")
    facts = (reader.names, reader.types, reader.in_steps, reader.place, found)
    return TraceIndex(*facts, steps_ns, nodes, np.concatenate(anchors))


def _spool(
    reader: SampleReader, file: TraceFile, found: Survey, spool: Any
) -> tuple[Any, Ints, list[int]]:
    """Write each batch in order of node. Returns the nodes, every time, and where batches end."""
    nodes, steps_ns, ends = np.zeros(0, _NODE), [np.zeros(0, np.int64)], [0]
    for batch in reader.batches():
        steps_ns.append(np.unique(batch["time_ns"]))
        if sum(map(len, steps_ns[1:])) > max(GROUP_SAMPLES, len(steps_ns[0])):
            steps_ns = [np.unique(np.concatenate(steps_ns))]
        batch = found.of_nodes(batch, file, reader.place)
        known, nodes = len(nodes), lengthened(nodes, len(reader.names))
        nodes[known:] = (0, FOREVER_NS, -FOREVER_NS, FOREVER_NS)
        fixes = batch[~np.isnan(batch["x"])]
        np.add.at(nodes["samples"], batch["node"], 1)
        np.minimum.at(nodes["first_ns"], batch["node"], batch["time_ns"])
        np.maximum.at(nodes["last_ns"], batch["node"], batch["time_ns"])
        np.minimum.at(nodes["first_fix_ns"], fixes["node"], fixes["time_ns"])
        spool.write(batch[batch["node"].argsort(kind="stable")].data)
        ends.append(ends[-1] + len(batch))
    spool.flush()
    return nodes[: len(reader.names)].copy(), np.unique(np.concatenate(steps_ns)), ends


def _groups(counts: Ints) -> list[range]:
    """Successive nodes, with about GROUP_SAMPLES samples together."""
    starts = np.flatnonzero(np.diff((counts.cumsum() - counts) // GROUP_SAMPLES, prepend=-1))
    return [range(*ends) for ends in pairwise([*starts.tolist(), len(counts)])]


def _by_group(spool: Any, batch_ends: list[int], groups: list[range]) -> Iterator[Samples]:
    def node_at(row: int) -> int:
        return int(_read(spool, row, row + 1)["node"][0])

    places = batch_ends[:-1]  # how far each batch has been taken
    next_nodes = [NOBODY] * len(places)
    for group in groups:
        pieces = []
        for batch, (first, last) in enumerate(zip(places, batch_ends[1:], strict=True)):
            if next_nodes[batch] < group.stop and first < last:
                places[batch] = end = bisect_left(range(last), group.stop, first, key=node_at)
                next_nodes[batch] = node_at(end) if end < last else NOBODY
                pieces.append(_read(spool, first, end))
        yield by_node_and_time(_joined(pieces))


def _anchors(samples: Samples, tolerance: Tolerance | None, first_row: int) -> Any:
    """samples: all of some nodes', which begin at this row."""
    numbered = samples.copy()
    numbered["line"] = first_row + np.arange(len(samples))
    if not (good := usable(samples)).any():
        return np.zeros(0, _ANCHOR)
    verdict = judge(numbered[good], tolerance)
    fixes, steps, places = verdict.fixes, verdict.steps, np.arange(len(verdict.fixes))
    own_first = places - places_in_node(fixes)
    # Node by node, so that a large sum of others' paths costs no digits.
    moved_m = np.where(firsts(fixes), 0, np.append(0, verdict.travelled_m))
    travelled_m = np.concatenate([*map(np.cumsum, np.split(moved_m, np.unique(own_first)[1:]))])
    driven = ~firsts(fixes)[1:] & (steps.length_m > 0) & np.isnan(verdict.speed_mps)
    last_driven = np.maximum.accumulate(np.where(np.append(False, driven), places, 0))
    course = np.append(0, np.arctan2(*steps.move.T[::-1]))[last_driven] * (last_driven > own_first)

    current = (~verdict.outdated).nonzero()[0]
    chosen = current[places_in_node(fixes[current]) % _ANCHOR_EVERY == 0]
    columns = (fixes["node"], fixes["line"], fixes["time_ns"], travelled_m, course)
    return np.rec.fromarrays([column[chosen] for column in columns], _ANCHOR).view(np.ndarray)


def _read(stream: BinaryIO, first_row: int, end_row: int) -> Samples:
    stream.seek(first_row * SAMPLE.itemsize)
    return np.frombuffer(stream.read((end_row - first_row) * SAMPLE.itemsize), SAMPLE)


def _joined(pieces: list[Samples]) -> Samples:
    """NumPy compares the fields of every two pieces, which takes longer than copying them."""
    return np.frombuffer(b"".join(piece.tobytes() for piece in pieces), SAMPLE)
