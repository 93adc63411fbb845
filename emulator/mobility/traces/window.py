"""Keeping one stretch of time out of sampled positions, in whatever order they come."""

from collections.abc import Iterator

import numpy as np

from emulator.common.arrays import Bools, Ints, Real
from emulator.common.errors import InputError, warn
from emulator.common.limits import MOST_SAMPLES
from emulator.common.units import NS_PER_S
from emulator.mobility.geography import could_be_degrees, project
from emulator.mobility.traces.samples import (
    NOBODY,
    SAMPLE,
    SampleReader,
    Samples,
    by_node_and_time,
    xy_of,
)
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.tracks import FOREVER_NS, Track, path_lengths

TOO_FAST_MPS = 150.0  # in a plain table, a move as fast as this across missing steps is a teleport
KEPT_BEFORE_NS = 5 * NS_PER_S


class _OutOfOrderError(Exception):
    pass


class Window:
    """The samples from `low_ns` to `high_ns`, and each node's nearest one on either side."""

    def __init__(
        self,
        reader: SampleReader,
        file: TraceFile,
        origin_deg: tuple[float, float] | None,
        low_ns: int,
        high_ns: int,
    ) -> None:
        self._reader, self._file, self._origin = reader, file, origin_deg
        try:
            self._collect(low_ns - KEPT_BEFORE_NS, high_ns)
        except _OutOfOrderError:  # a path's length needs its samples in order, so keep them all
            self._collect(-FOREVER_NS, high_ns)

    def _collect(self, low_ns: int, high_ns: int) -> None:
        before, after = np.empty(0, SAMPLE), np.empty(0, SAMPLE)
        inside, steps, kept = [], [], 0
        # Fading follows the distance travelled, which must not depend on where a run starts.
        self._travelled_m: Real = np.zeros(0)
        self._last_course: dict[int, float] = {}
        for batch in self._reader.batches():
            steps.append(np.unique(batch["time_ns"]))
            batch = self._in_metres(batch[batch["node"] != NOBODY])
            early, late = batch["time_ns"] < low_ns, batch["time_ns"] > high_ns
            inside.append(batch[~early & ~late])
            if (kept := kept + len(inside[-1])) > MOST_SAMPLES:
                raise InputError(
                    f"{self._file.path} has more samples in the run's time than the limit of "
                    f"{MOST_SAMPLES}. Set frames, or mobility.start_s and end_s."
                )
            if early.any():
                before = self._pass_over(before, batch[early])
            if late.any():
                after = by_node_and_time(np.concatenate([after, batch[late]]))
                after = after[_firsts(after)]
        self.steps_ns: Ints = np.unique(np.concatenate(steps))
        if np.diff(self.steps_ns).max(initial=0) > 12 * 3600 * NS_PER_S:
            warn(
                f"{self._file.path} has a gap of over 12 hours. If its clock passes midnight, put "
                "the day in front of the later times, as in 1:00:00:01."
            )
        inside += [before, after]
        self._samples = by_node_and_time(np.concatenate(inside))

    def _in_metres(self, batch: Samples) -> Samples:
        xy = xy_of(batch)
        if self._origin and not could_be_degrees(xy):
            line = batch["line"][(np.abs(xy) > (180, 90)).any(axis=1)][0]
            raise self._fault(line, "this is no longitude and latitude. See mobility.coordinates.")
        xy = project(xy, self._origin) if self._origin else xy * self._file.length_unit_m
        batch["x"], batch["y"] = xy.T
        return batch

    def _pass_over(self, latest: Samples, early: Samples) -> Samples:
        """Add these samples to each node's distance, and return its latest."""
        both = np.concatenate([latest, by_node_and_time(early)])
        both = both[np.argsort(both["node"], kind="stable")]
        onward = np.diff(both["node"]) == 0
        if (np.diff(both["time_ns"])[onward] < 0).any():
            raise _OutOfOrderError
        nodes, (dx, dy) = both["node"][1:][onward], np.diff(xy_of(both), axis=0)[onward].T
        moved = np.hypot(dx, dy)
        courses = (nodes[moved > 0].tolist(), np.arctan2(dy, dx)[moved > 0].tolist())
        self._last_course.update(zip(*courses, strict=True))
        total = np.bincount(nodes, moved, len(self._reader.names)).astype(float)
        total[: len(self._travelled_m)] += self._travelled_m
        self._travelled_m = total
        return both.compress(np.append(~onward, True))

    def tracks(self) -> Iterator[Track]:
        """On the trace's own clock. A node that is absent for a while gets a track on each side."""
        names = list(self._reader.names)
        for samples in np.split(self._samples, np.flatnonzero(_firsts(self._samples))[1:]):
            node = int(samples["node"][0])
            samples = self._without_repeats(samples, names[node])
            xy, earlier = xy_of(samples), self._travelled_m[node : node + 1].sum()
            odometer = earlier + path_lengths(xy)
            tall = None if samples["tall"][0] < 0 else bool(samples["tall"][0])
            gaps = np.flatnonzero(self._absences(samples["time_ns"], odometer)) + 1
            for stay in np.split(np.arange(len(samples)), gaps):
                bearing = samples["angle"][stay]  # SUMO's angle is from north, and clockwise
                heading = None if np.isnan(bearing).any() else np.radians(90 - bearing)
                time_ns = samples["time_ns"][stay]
                yield Track(
                    names[node],
                    time_ns,
                    xy[stay],
                    heading,
                    False,
                    odometer[stay[0]],
                    tall,
                    0.0 if stay[0] else self._last_course.get(node, 0.0),
                )

    def _without_repeats(self, samples: Samples, name: str) -> Samples:
        again = np.diff(samples["time_ns"]) == 0
        clash = again & np.diff(xy_of(samples), axis=0).any(axis=1)
        if clash.any():
            line = samples["line"][1:][clash][0]
            raise self._fault(line, f"'{name}' is in two places at one time. Remove one of them.")
        return samples.compress(np.append(True, ~again))

    def _absences(self, time_ns: Ints, odometer: Real) -> Bools:
        """For each two successive samples, whether the node was away in between."""
        if self._file.max_gap_ns is not None:
            return np.diff(time_ns) > self._file.max_gap_ns
        missed: Bools = np.diff(self.steps_ns.searchsorted(time_ns)) > 1
        if self._reader.in_steps:
            return missed
        missed &= np.diff(odometer) > TOO_FAST_MPS * np.diff(time_ns) / NS_PER_S
        if missed.any():
            warn(
                f"{self._file.path}: a node that is missing for a while and comes back too far "
                "away to have driven there is taken as absent. mobility.max_gap_s settles that."
            )
        return missed

    def _fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self._file.path}, {self._reader.place} {line}: {message}")


def _firsts(samples: Samples) -> Bools:
    return np.append(True, np.diff(samples["node"]) != 0)
