"""Keeping one stretch of time out of sampled positions, in whatever order they come."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Bools, Ints, Real
from emulator.common.errors import InputError
from emulator.common.limits import MOST_SAMPLES
from emulator.common.units import NS_PER_S
from emulator.mobility.traces.motion import REACH, Tolerance, judge
from emulator.mobility.traces.samples import (
    SAMPLE,
    SampleReader,
    Samples,
    by_node_and_time,
    firsts,
    usable,
    xy_of,
)
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.survey import Survey
from emulator.mobility.tracks import FOREVER_NS

KEPT_BEFORE_NS = 5 * NS_PER_S
_WORTH_THINNING = 1_000  # samples

Area = tuple[Real, Real]  # the lower left and upper right corners


class _OutOfOrderError(Exception):
    pass


@dataclass(kw_only=True)
class Window:
    """The samples around a run, in metres, and what must be known of all the others.

    Fading follows the distance travelled, which must not depend on where a run starts. So the
    steps before the window are added up. Arrays have an entry for each node.
    """

    low_ns: int
    samples: Samples  # in order of node and time
    steps_ns: Ints  # every time in the file
    first_ns: Ints
    last_ns: Ints
    exit_ns: Ints  # when it is first outside the area, from the start on
    travelled_m: Real  # up to `travelled_ns`
    travelled_ns: Ints
    course: Real  # the way that it last moved by then


class Extent(NamedTuple):
    """What a run needs of a trace."""

    start_ns: int
    low_ns: int
    high_ns: int
    area: Area | None

    def outside(self, samples: Samples) -> Samples:
        """Those after the start that are not in the area."""
        assert self.area
        xy = xy_of(samples)
        outside = ((xy < self.area[0]) | (xy > self.area[1])).any(axis=1)
        return samples.compress(outside & (samples["time_ns"] > self.start_ns))


def check_size(file: TraceFile, samples: int) -> None:
    if samples > MOST_SAMPLES:
        raise InputError(
            f"{file.path} has more samples in the run's time than the limit of "
            f"{MOST_SAMPLES}. Set frames, or mobility.start_s and end_s."
        )


class StreamedWindow(Window):
    """Collected in one pass through the file."""

    def __init__(
        self,
        reader: SampleReader,
        file: TraceFile,
        survey: Survey,
        tolerance: Tolerance | None,
        extent: Extent,
    ) -> None:
        self._reader, self._file, self._survey, self._tolerance = reader, file, survey, tolerance
        self._extent, self.low_ns, self.high_ns = extent, extent.low_ns, extent.high_ns
        try:
            self._collect()
        except _OutOfOrderError:  # a path's length needs its samples in order, so keep them all
            self.low_ns = -FOREVER_NS
            self._collect()

    def _collect(self) -> None:
        self.first_ns, self.last_ns, self.exit_ns, self.travelled_ns = np.zeros((4, 0), np.int64)
        self.travelled_m, self.course = np.zeros((2, 0))
        before, after = _Thinned(self._pass_over), _Thinned(first_few)
        inside, steps, kept = [], [], 0
        for batch in self._reader.batches():
            steps.append(np.unique(batch["time_ns"]))
            batch = self._survey.of_nodes(batch, self._file, self._reader.place)
            self._note_spans(batch)
            early, late = batch["time_ns"] < self.low_ns, batch["time_ns"] > self.high_ns
            inside.append(batch[~early & ~late])
            check_size(self._file, kept := kept + len(inside[-1]))
            before.add(batch[early])
            after.add(batch[late])
        self._check_order(before.kept, before.waiting)
        self.steps_ns = np.unique(np.concatenate(steps))
        samples = np.concatenate([*inside, before.kept, before.waiting, after.kept, after.waiting])
        there = (self.first_ns <= self.high_ns) & (self.last_ns >= self.low_ns)
        self.samples = by_node_and_time(samples[there[samples["node"]]])

    def _note_spans(self, batch: Samples) -> None:
        more = (0, len(self._reader.names) - len(self.first_ns))
        self.first_ns = np.pad(self.first_ns, more, constant_values=FOREVER_NS)
        self.exit_ns = np.pad(self.exit_ns, more, constant_values=FOREVER_NS)
        self.last_ns = np.pad(self.last_ns, more, constant_values=-FOREVER_NS)
        self.travelled_ns = np.pad(self.travelled_ns, more, constant_values=-FOREVER_NS)
        self.travelled_m, self.course = np.pad(self.travelled_m, more), np.pad(self.course, more)
        np.minimum.at(self.first_ns, batch["node"], batch["time_ns"])
        np.maximum.at(self.last_ns, batch["node"], batch["time_ns"])
        if self._extent.area:
            gone = self._extent.outside(batch)
            np.minimum.at(self.exit_ns, gone["node"], gone["time_ns"])

    def _check_order(self, held: Samples, new: Samples) -> None:
        latest_ns = np.full(len(self.first_ns), -FOREVER_NS)
        np.maximum.at(latest_ns, held["node"], held["time_ns"])
        if (new["time_ns"] < latest_ns[new["node"]]).any():
            raise _OutOfOrderError

    def _pass_over(self, held: Samples, new: Samples) -> Samples:
        """Add up the steps that later samples cannot change. Returns what the others depend on."""
        self._check_order(held, new)
        both = by_node_and_time(np.concatenate([held, new]))
        verdict = judge(both[usable(both)], self._tolerance)
        current = verdict.fixes[~verdict.outdated]
        from_end = places_in_node(current[::-1])[::-1]

        def time_at(place: int) -> Ints:
            time_ns = np.full(len(self.first_ns), -FOREVER_NS)
            time_ns[current["node"][from_end == place]] = current["time_ns"][from_end == place]
            return time_ns

        settled_ns, starts = time_at(REACH), verdict.fixes[:-1]
        nodes, start_ns = starts["node"], starts["time_ns"]
        due = (self.travelled_ns[nodes] <= start_ns) & (start_ns < settled_ns[nodes])
        self.travelled_m += np.bincount(nodes[due], verdict.travelled_m[due], len(settled_ns))
        self.travelled_ns = np.maximum(self.travelled_ns, settled_ns)
        driven = due & (verdict.steps.length_m > 0) & np.isnan(verdict.speed_mps)
        self.course[nodes[driven]] = np.arctan2(*verdict.steps.move[driven].T[::-1])
        return both.compress(both["time_ns"] >= time_at(2 * REACH)[both["node"]])


class _Thinned:
    """Samples that are thinned out whenever their number has doubled."""

    def __init__(self, thin: Callable[[Samples, Samples], Samples]) -> None:
        self._thin = thin
        self.kept: Samples = np.empty(0, SAMPLE)
        self._batches = [self.kept]

    @property
    def waiting(self) -> Samples:
        return np.concatenate(self._batches)

    def add(self, batch: Samples) -> None:
        if len(batch):
            self._batches.append(batch)
        if sum(map(len, self._batches)) > max(_WORTH_THINNING, len(self.kept)):
            self.kept, self._batches = self._thin(self.kept, self.waiting), [self.kept[:0].copy()]


def first_few(held: Samples, new: Samples) -> Samples:
    both = by_node_and_time(np.concatenate([held, new]))
    good: Bools = usable(both)
    earlier: Ints = np.cumsum(good) - good
    return both.compress(earlier - earlier[np.arange(len(both)) - places_in_node(both)] < REACH)


def places_in_node(samples: Samples) -> Ints:
    """How many of its node's samples come before each."""
    index = np.arange(len(samples))
    return index - np.maximum.accumulate(np.where(firsts(samples), index, 0))
