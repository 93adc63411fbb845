"""Motion that cannot be: the one rule for teleports, ring roads, lost fixes and lane changes.

A step is ruled out if it is longer than the file's own speeds allow or, where there are none, if
it is faster than the node's steps around it allow. The node then goes on as it was going, and the
rest of the step is a jump, which has no speed and so no Doppler.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Bools, Ints, Real
from emulator.common.units import NS_PER_S
from emulator.mobility.traces.samples import SAMPLE, Samples, xy_of
from emulator.mobility.tracks import Track

REACH = 12  # a step's verdict depends on at most this many samples on either side
MOST_ACCELERATION_MPS2 = 30.0  # three times what tyres can do
CREEPING_MPS = 1.0  # above this stated speed, a position that stays the same is out of date
GLIDE_M = 10.0  # a shorter jump is spread over its step, so that the path stays the file's


@dataclass(frozen=True)
class Tolerance:
    noise_m: float = 0.3  # how far off a sound position may be
    witnesses: int = 1  # the fewest other steps that can rule a step out
    least_mps: float = 0.0  # other steps rule out nothing that is slower than this


class Steps(NamedTuple):
    """From each sample to the next. Samples are in order of node and time."""

    within: Bools  # whether both are of one node, and time passes between them
    seconds: Real
    move: Real
    length_m: Real

    @staticmethod
    def between(samples: Samples) -> "Steps":
        steps_ns, move = np.diff(samples["time_ns"]), np.diff(xy_of(samples), axis=0)
        within = (np.diff(samples["node"]) == 0) & (steps_ns > 1)
        return Steps(within, np.where(within, steps_ns, 1) / NS_PER_S, move, np.hypot(*move.T))


class Verdict(NamedTuple):
    fixes: Samples  # the samples that can be believed
    strays: Samples  # the others: each lies far off the way between its neighbours
    steps: Steps  # between the fixes
    speed_mps: Real  # for a step that is ruled out, the speed to use; else NaN

    @property
    def travelled_m(self) -> Real:
        steps = self.steps
        return np.where(np.isnan(self.speed_mps), steps.length_m, self.speed_mps * steps.seconds)

    @property
    def outdated(self) -> Bools:
        """For each fix, whether the node has moved on while the file repeats an old position."""
        steps = self.steps
        index = np.arange(len(steps.within))
        moved = ~steps.within | (steps.length_m > 0)
        stale = ~moved & ~np.isnan(self.speed_mps)
        return np.append(False, _latest(stale, index) > _latest(moved, index))[: len(self.fixes)]


def judge(samples: Samples, tolerance: Tolerance | None) -> Verdict:
    """With no tolerance, every step is believed."""
    steps = Steps.between(samples)
    if tolerance is None:
        return Verdict(samples, samples[:0], steps, np.full(len(steps.within), np.nan))
    speed_mps = _speeds_in_place(samples, steps, tolerance)
    too_long = ~np.isnan(speed_mps) & (steps.length_m > 0)
    there_and_back = too_long[:-1] & too_long[1:] & ((steps.move[:-1] * steps.move[1:]).sum(1) < 0)
    if not there_and_back.any():
        return Verdict(samples, samples[:0], steps, speed_mps)
    stray = np.concatenate([[False], there_and_back, [False]])
    fixes = samples[~stray]
    steps = Steps.between(fixes)
    return Verdict(fixes, samples[stray], steps, _speeds_in_place(fixes, steps, tolerance))


def _speeds_in_place(samples: Samples, steps: Steps, tolerance: Tolerance) -> Real:
    first, second = samples["speed"][:-1].astype(float), samples["speed"][1:].astype(float)
    most_m = furthest_m(np.maximum(first, second), steps.seconds, tolerance.noise_m)
    too_long = steps.length_m > most_m
    stale = (steps.length_m == 0) & (np.minimum(first, second) > CREEPING_MPS)
    # Just too long, it was driven as fast as the speeds allow. Else the node went on as it was.
    nearly = too_long & (steps.length_m < np.maximum(first, second) * steps.seconds + GLIDE_M)
    speed_mps = np.where(nearly, np.maximum(first, second), first)
    speed_mps[~(steps.within & (too_long | stale))] = np.nan
    if (unstated := steps.within & np.isnan(most_m)).any():
        speed_mps[unstated] = _speeds_by_neighbours(samples, steps, tolerance)[unstated]
    return speed_mps


def furthest_m(speed_mps: Real, seconds: Real | float, noise_m: float) -> Real:
    """How long a step can be, if the higher of the speeds at its two ends is this."""
    # A node can be a little faster between two samples than at either: the longer, the more so.
    return (1.02 * speed_mps + 0.5 + 0.75 * np.maximum(0, seconds - 1)) * seconds + noise_m


def _speeds_by_neighbours(samples: Samples, steps: Steps, tolerance: Tolerance) -> Real:
    """Two steps on either side are asked. One may disagree, as it may be impossible itself."""
    count, speed = len(steps.within), steps.length_m / steps.seconds
    index, stretch = np.arange(count), np.cumsum(~steps.within)
    others = index + np.array([[-2], [-1], [1], [2]])
    exists = (others >= 0) & (others < count)
    others = others.clip(0, count - 1)
    exists &= steps.within[others] & (stretch[others] == stretch)
    start_ns = samples["time_ns"][:-1]
    apart_s = (start_ns[others] - start_ns) / NS_PER_S + (steps.seconds[others] - steps.seconds) / 2
    most_mps = speed[others] + MOST_ACCELERATION_MPS2 * abs(apart_s)
    exceeds = speed > np.maximum(most_mps + tolerance.noise_m / steps.seconds, tolerance.least_mps)

    ruled_out = np.zeros(count, bool)
    for _ in range(2):  # the second time, without the word of steps that were ruled out
        asked = exists & ~ruled_out[others]
        against, heard = (asked & exceeds).sum(axis=0), asked.sum(axis=0)
        ruled_out |= (against >= tolerance.witnesses) & (
            against >= np.where(heard > 2, heard - 1, heard)
        )
    return np.where(ruled_out, np.where(exists, speed[others], np.inf).min(axis=0), np.nan)


def with_jumps(track: Track, verdict: Verdict) -> Track:
    """The track that the verdict's fixes make, with its impossible steps put right."""
    steps, ruled_out = verdict.steps, ~np.isnan(verdict.speed_mps)
    if not ruled_out.any():
        return track
    index, seconds = np.arange(len(ruled_out)), steps.seconds[:, None]
    velocity = verdict.speed_mps[:, None] * _directions(track, steps, ruled_out)

    # Dead reckoning, for as long as the file repeats one position.
    reckoned = np.cumsum(np.nan_to_num(velocity) * seconds, axis=0)
    fresh = _latest(steps.length_m > 0, index)
    ahead = reckoned - np.where(fresh[:, None] < 0, 0, reckoned[fresh])
    xy = track.xy + np.vstack([[0, 0], ahead])
    resumes = verdict.outdated[:-1] & ~ruled_out
    velocity[resumes] = (steps.move / seconds)[resumes]

    reached = xy[:-1] + velocity * seconds
    jumps = np.flatnonzero(np.hypot(*(xy[1:] - reached).T) > GLIDE_M)
    velocity = np.vstack([velocity, [np.nan, np.nan]])

    def inserted(values: Real) -> Real:
        return np.insert(values, jumps + 1, values[jumps], axis=0)

    return track._replace(
        time_ns=np.insert(track.time_ns, jumps + 1, track.time_ns[jumps + 1] - 1),
        xy=np.insert(xy, jumps + 1, reached[jumps], axis=0),
        heading=None if track.heading is None else inserted(track.heading),
        velocity=inserted(velocity),
    )


def _directions(track: Track, steps: Steps, ruled_out: Bools) -> Real:
    """Unit vectors: the stated heading, or else the way of the nearest step that says anything."""
    if track.heading is not None:
        return np.column_stack([np.cos(track.heading[:-1]), np.sin(track.heading[:-1])])
    index, moved = np.arange(len(ruled_out)), steps.length_m > 0
    before, after = _latest(moved & ~ruled_out, index), _next(moved & ~ruled_out, index)
    choices = [np.where(moved, -1, _next(moved, index)), before, after, _latest(moved, index)]
    chosen = np.select([choice >= 0 for choice in choices], choices, -1)
    units = steps.move / np.where(moved, steps.length_m, 1)[:, None]
    return np.where(chosen[:, None] < 0, 0, units[chosen])


def _latest(marked: Bools, index: Ints) -> Ints:
    """For each place, the last marked one up to it, or -1."""
    return np.maximum.accumulate(np.where(marked, index, -1))


def _next(marked: Bools, index: Ints) -> Ints:
    """For each place, the first marked one from it on, or -1."""
    found = np.minimum.accumulate(np.where(marked, index, len(index))[::-1])[::-1]
    return np.where(found < len(index), found, -1)


def as_samples(track: Track) -> Samples:
    samples = np.zeros(len(track.time_ns), SAMPLE)
    samples["time_ns"], (samples["x"], samples["y"]) = track.time_ns, track.xy.T
    samples["angle"] = samples["speed"] = np.nan
    return samples
