"""The one form that all mobility takes: sampled paths, with straight lines in between."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from emulator.common.arrays import Bools, Ints, Real
from emulator.common.units import NS_PER_S

FOREVER_NS = 2**62


class Track(NamedTuple):
    """One stay of one node. A vehicle that leaves and comes back has two, under one name."""

    name: str
    time_ns: Ints  # (S,), rising, from the start of the run
    xy: Real  # (S, 2), in metres
    heading: Real | None = None  # (S,), in radians from the x axis; by default, the way it moves
    stays: bool = False  # whether it remains after its last sample


class Poses(NamedTuple):
    """N nodes at one moment."""

    xy: Real  # (N, 2), m
    velocity: Real  # (N, 2), m/s
    heading: Real  # (N,), rad
    turn_rate: Real  # (N,), rad/s
    odometer: Real  # (N,), m travelled

    @property
    def speed(self) -> Real:
        return np.hypot(self.velocity[:, 0], self.velocity[:, 1])

    def take(self, index: Ints) -> "Poses":
        return Poses(*(field.take(index, axis=0) for field in self))

    def after(self, seconds: Real) -> "Poses":
        """Dead reckoning: where each node gets to if it carries on as it is. seconds: (N,)."""
        return self._replace(
            xy=self.xy + self.velocity * seconds[:, None],
            heading=self.heading + self.turn_rate * seconds,
            odometer=self.odometer + self.speed * seconds,
        )


class Tracks:
    """All the tracks of a run. Elsewhere, a node is an index into this collection."""

    def __init__(
        self, tracks: Sequence[Track], travelled_m: Mapping[str, float] | None = None
    ) -> None:
        """travelled_m: for each name, the length of its path before these tracks."""
        self.names = [track.name for track in tracks]
        self.enter_ns: Ints = np.array([track.time_ns[0] for track in tracks])
        self.last_ns: Ints = np.array(
            [FOREVER_NS if track.stays else track.time_ns[-1] for track in tracks]
        )
        counts = np.array([len(track.time_ns) for track in tracks])
        self._first_sample: Ints = np.cumsum(counts) - counts
        self._time_ns = np.concatenate([track.time_ns for track in tracks])
        # Complex numbers sort by real part and then imaginary, so one search serves all nodes.
        self._order = np.arange(len(tracks)).repeat(counts) + 1j * self._time_ns
        travelled = dict(travelled_m or {})
        sampled = []
        for track in tracks:
            sampled.append(_sample_poses(track, travelled.get(track.name, 0.0)))
            travelled[track.name] = sampled[-1].odometer[-1]
        self._samples = Poses(*map(np.concatenate, zip(*sampled, strict=True)))

    def __len__(self) -> int:
        return len(self.names)

    def present(self, time_ns: int) -> Ints:
        """The nodes that are there: each from its first sample to its last, both included."""
        there: Bools = (self.enter_ns <= time_ns) & (time_ns <= self.last_ns)
        return np.flatnonzero(there)

    def poses(self, nodes: Ints, time_ns: int) -> Poses:
        """Just outside its track, a node is taken to move as it does at that end."""
        before = np.searchsorted(self._order, nodes + 1j * time_ns, side="right") - 1
        sample = np.maximum(before, self._first_sample[nodes])
        return self._samples.take(sample).after((time_ns - self._time_ns[sample]) / NS_PER_S)

    def speed_percentile(self, percent: float) -> float:
        return float(np.percentile(self._samples.speed, percent))


@dataclass(frozen=True)
class Movement:
    """What a mobility model gives for one run."""

    tracks: Tracks
    start_ns: int = 0  # where time 0 of the run lies on the model's own clock
    end_ns: int = FOREVER_NS  # the last moment that the model covers, from the start of the run
    centre: int | None = None  # a node that the model keeps in the middle throughout


class Mobility(Protocol):
    def movement(self, span_ns: int) -> Movement:
        """Every node's path for at least `span_ns`, or for as long as the model has any."""


def _sample_poses(track: Track, odometer_m: float) -> Poses:
    """The pose at each sample, with the rates that hold until the next."""
    seconds = np.diff(track.time_ns) / NS_PER_S
    moves = np.diff(track.xy, axis=0)
    lengths = np.hypot(moves[:, 0], moves[:, 1])
    heading = np.unwrap(_course(moves, lengths) if track.heading is None else track.heading)
    velocity, turn_rate = np.zeros_like(track.xy), np.zeros(len(track.xy))
    velocity[:-1], turn_rate[:-1] = moves / seconds[:, None], np.diff(heading) / seconds
    if len(moves) and not track.stays:
        velocity[-1], turn_rate[-1] = velocity[-2], turn_rate[-2]
    odometer = odometer_m + np.concatenate([[0.0], np.cumsum(lengths)])
    return Poses(track.xy, velocity, heading, turn_rate, odometer)


def _course(moves: Real, lengths: Real) -> Real:
    """At each sample, the direction of the latest move; before the first move, of that one."""
    moving = np.flatnonzero(lengths > 0)
    if not len(moving):
        return np.zeros(len(moves) + 1)
    latest = moving[np.maximum(np.searchsorted(moving, np.arange(len(moves) + 1)) - 1, 0)]
    course: Real = np.arctan2(moves[latest, 1], moves[latest, 0])
    return course
