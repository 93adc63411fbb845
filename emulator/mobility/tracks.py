"""The one form that all mobility takes: sampled paths, with straight lines in between."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from emulator.common.arrays import Bools, Ints, Real
from emulator.common.errors import InputError
from emulator.common.limits import MOST_METRES
from emulator.common.units import NS_PER_S
from emulator.mobility.vehicle_types import UNKNOWN, VehicleType

FOREVER_NS = 2**62
TURN_NS = NS_PER_S  # how long a node without a recorded heading takes to face a new way


class Track(NamedTuple):
    """One stay of one node. A vehicle that leaves and comes back has two, under one name.

    A move that takes one nanosecond is a jump, and has no speed.
    """

    name: str
    time_ns: Ints  # (S,), rising, from the start of the run
    xy: Real  # (S, 2), in metres
    heading: Real | None = None  # (S,), in radians from the x axis; by default, the way it moves
    stays: bool = False  # whether it remains after its last sample
    odometer_m: float = 0.0  # how far it had come by the first sample
    vehicle_type: VehicleType = UNKNOWN
    parked_heading: float = 0.0  # with no `heading`: the way it faces if it starts at rest
    # (S, 2): from each sample on, where that is not what the path shows, and NaN elsewhere.
    # The rest of such a step moves the node, but is no part of its speed or its odometer.
    velocity: Real | None = None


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

    def distance(self, start: Ints, end: Ints) -> Real:
        """Between rows."""
        place = self.xy.view(complex)[:, 0]
        return np.asarray(np.abs(place[end] - place[start]))

    def take(self, index: Ints) -> "Poses":
        return Poses._make([values.take(index, axis=0) for values in self])

    def after(self, seconds: Real, speed: Real | None = None) -> "Poses":
        """Dead reckoning: where each node gets to if it carries on as it is. seconds: (N,).

        speed: its own, if that is at hand.
        """
        xy, velocity, heading, turn_rate, odometer = self
        speed = self.speed if speed is None else speed
        moved = (heading + turn_rate * seconds, turn_rate, odometer + speed * seconds)
        return Poses(xy + velocity * seconds[:, None], velocity, *moved)


class Stretch(NamedTuple):
    """N nodes, each from one of its samples to the next."""

    start: Poses
    start_ns: Ints
    end_ns: Ints
    speed: Real
    glide: Real | None  # (N, 2), m/s: what moves a node, and is no part of its speed

    def at(self, time_ns: int | Ints) -> Poses:
        seconds = (time_ns - self.start_ns) / NS_PER_S
        poses = self.start.after(seconds, self.speed)
        if self.glide is not None:
            poses.xy[:] += self.glide * np.maximum(seconds, 0)[:, None]
        return poses


class Tracks(ABC):
    """Where the nodes of a run are. Elsewhere, a node is an index into these lists."""

    names: list[str]
    vehicle_types: list[VehicleType]
    enter_ns: Ints
    last_ns: Ints
    static = False
    known_ns = FOREVER_NS  # up to which time the paths are settled

    def __len__(self) -> int:
        return len(self.names)

    def present(self, time_ns: int) -> Ints:
        """The nodes that are there: each from its first sample to its last, both included."""
        there: Bools = (self.enter_ns <= time_ns) & (time_ns <= self.last_ns)
        return np.flatnonzero(there)

    def poses(self, nodes: Ints, time_ns: int | Ints) -> Poses:
        """At one time, or one for each. Just outside its track, a node moves as at that end."""
        return self.stretch(nodes, time_ns).at(time_ns)

    @abstractmethod
    def stretch(self, nodes: Ints, time_ns: int | Ints) -> Stretch:
        """The part of its path that each node is on."""

    @abstractmethod
    def extent(self) -> tuple[Real, Real]:
        """The lower left and upper right corners of where the nodes move."""

    @abstractmethod
    def speed_percentile(self, percent: float) -> float: ...


class RecordedTracks(Tracks):
    """Paths that are all there before the run."""

    def __init__(self, tracks: Sequence[Track]) -> None:
        for track in tracks:
            if not np.abs(track.xy).max() <= MOST_METRES:
                raise InputError(
                    f"node '{track.name}' is further from the origin than the limit of "
                    f"{MOST_METRES} m. Check its positions, and their unit."
                )
        tracks = [_with_heading(track) for track in tracks]
        self.vehicle_types = [track.vehicle_type for track in tracks]
        self.names = [track.name for track in tracks]
        self.enter_ns = np.array([track.time_ns[0] for track in tracks])
        self.last_ns = np.array(
            [FOREVER_NS if track.stays else track.time_ns[-1] for track in tracks]
        )
        counts = np.array([len(track.time_ns) for track in tracks])
        self._first_sample: Ints = np.cumsum(counts) - counts
        self._time_ns = np.concatenate([track.time_ns for track in tracks])
        self._next_ns = np.roll(self._time_ns, -1)
        self._next_ns[self._first_sample - 1] = FOREVER_NS
        # Complex numbers sort by real part and then imaginary, so one search serves all nodes.
        self._order = np.arange(len(tracks)).repeat(counts) + 1j * self._time_ns
        self._samples = Poses(*map(np.concatenate, zip(*map(_sample_poses, tracks), strict=True)))
        self._samples = self._samples._replace(xy=np.ascontiguousarray(self._samples.xy, float))
        self._standing = len(self._time_ns) == len(tracks)
        self.static = self._standing and all(t.stays and t.time_ns[0] <= 0 for t in tracks)
        gliding = any(track.velocity is not None for track in tracks)
        self._glide = np.concatenate([*map(_glide, tracks)]) if gliding else None

    def poses(self, nodes: Ints, time_ns: int | Ints) -> Poses:
        return self._samples.take(nodes) if self._standing else super().poses(nodes, time_ns)

    def stretch(self, nodes: Ints, time_ns: int | Ints) -> Stretch:
        before = self._order.searchsorted(nodes + 1j * time_ns, side="right") - 1
        sample = np.maximum(before, self._first_sample[nodes])
        start, glide = self._samples.take(sample), self._glide
        times_ns = (self._time_ns[sample], self._next_ns[sample])
        return Stretch(start, *times_ns, start.speed, None if glide is None else glide[sample])

    def extent(self) -> tuple[Real, Real]:
        return self._samples.xy.min(axis=0), self._samples.xy.max(axis=0)

    def speed_percentile(self, percent: float) -> float:
        return float(np.percentile(self._samples.speed, percent))


@dataclass(frozen=True)
class Movement:
    """What a mobility model gives for one run."""

    tracks: Tracks
    start_ns: int = 0  # where time 0 of the run lies on the model's own clock
    end_ns: int = FOREVER_NS  # the last moment that the model covers, from the start of the run
    centre: int | None = None  # a node that the model keeps in the middle throughout
    origin_deg: tuple[float, float] | None = None  # the longitude and latitude of (0, 0), if any
    buildings: tuple[Real, ...] = ()  # outlines, each (corners, 2), if the model has any
    # A trace tells these from the whole file, however little of it the run needs.
    whole_ns: int = FOREVER_NS  # `end_ns`, had no span been given
    stay_ns: Mapping[str, int] = field(default_factory=dict)  # when each node's stay ends
    company_ns: int | None = None  # when two nodes are first there together, if that is known
    vehicle_types: frozenset[VehicleType] = frozenset()


class Mobility(Protocol):
    def movement(self, span_ns: int) -> Movement:
        """Every node's path for at least `span_ns`, or for as long as the model has any."""


def odometer(track: Track) -> Real:
    """The distance driven from the first sample to each."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*_moves(track).T))])


def _moves(track: Track) -> Real:
    """What is driven in each step."""
    moves = np.diff(track.xy, axis=0)
    if track.velocity is None:
        return moves
    driven = track.velocity[:-1] * (np.diff(track.time_ns) / NS_PER_S)[:, None]
    return np.where(np.isnan(driven), moves, driven)


def resampled(track: Track, time_ns: Ints) -> Track:
    """The same movement, between the first and last of these times."""
    origin = track.time_ns[0]  # times on a calendar clock are too large for floats

    def along(values: Real) -> Real:
        return np.asarray(np.interp(time_ns - origin, track.time_ns - origin, values))

    before = np.maximum(track.time_ns.searchsorted(time_ns, side="right") - 1, 0)
    return track._replace(
        time_ns=time_ns,
        velocity=None if track.velocity is None else track.velocity[before],
        xy=np.column_stack([along(axis) for axis in track.xy.T]),
        heading=None if track.heading is None else along(np.unwrap(track.heading)),
        odometer_m=track.odometer_m + along(odometer(track))[0],
    )


def _sample_poses(track: Track) -> Poses:
    """The pose at each sample, with the rates that hold until the next."""
    assert track.heading is not None
    heading, seconds = np.unwrap(track.heading), _seconds(track)
    velocity, turn_rate = np.zeros_like(track.xy), np.zeros(len(track.xy))
    velocity[:-1] = np.diff(track.xy, axis=0) / seconds[:, None]
    if track.velocity is not None:
        velocity[:-1] = np.where(np.isnan(track.velocity), velocity, track.velocity)[:-1]
    turn_rate[:-1] = np.diff(heading) / seconds
    if len(seconds) and not track.stays:
        velocity[-1], turn_rate[-1] = velocity[-2], turn_rate[-2]
    return Poses(track.xy, velocity, heading, turn_rate, track.odometer_m + odometer(track))


def _seconds(track: Track) -> Real:
    """Of each step. A jump is taken to last for ever, which gives it no speed."""
    steps_ns = np.diff(track.time_ns)
    return np.where(steps_ns > 1, steps_ns / NS_PER_S, np.inf)


def _glide(track: Track) -> Real:
    """The velocity of the part of each step that is not driven."""
    rest = np.diff(track.xy, axis=0) - _moves(track)
    return np.vstack([rest / _seconds(track)[:, None], [0, 0]])


def _with_heading(track: Track) -> Track:
    """A node faces the way that it moves, and keeps its heading when it stops."""
    if track.heading is not None:
        return track
    moves, steps_ns = _moves(track), np.diff(track.time_ns)
    moving = np.flatnonzero(moves.any(axis=1) & (steps_ns > 1))
    if not len(moving):
        return track._replace(heading=np.full(len(track.xy), track.parked_heading))
    turned_ns = track.time_ns[moving[steps_ns[moving] > TURN_NS + 1]] + TURN_NS
    time_ns = np.union1d(track.time_ns, turned_ns)
    latest = moving[np.maximum(track.time_ns[moving].searchsorted(time_ns) - 1, 0)]
    heading = np.arctan2(moves[latest, 1], moves[latest, 0])
    if moving[0]:
        heading[time_ns <= track.time_ns[moving[0]]] = track.parked_heading
    return resampled(track, time_ns)._replace(heading=heading)
