"""From a window's samples to tracks: one for each stay of each node."""

from collections.abc import Iterator

import numpy as np

from emulator.common.arrays import Bools, Ints
from emulator.common.errors import InputError, warn
from emulator.common.units import NS_PER_S
from emulator.mobility.traces.motion import GLIDE_M, Steps, Tolerance, Verdict, judge, with_jumps
from emulator.mobility.traces.repairs import Repair, Repairs
from emulator.mobility.traces.samples import Sampled, Samples, firsts, usable, xy_of
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.window import Window
from emulator.mobility.tracks import Track, odometer
from emulator.mobility.vehicle_types import UNKNOWN

TOO_FAST_MPS = 150.0  # in a plain table, a move as fast as this across missing steps is a teleport
GAP_STEPS, GAP_LEAST_NS = 10, 10 * NS_PER_S  # an absence is longer than both
WAYPOINTS_APART_NS = 3600 * NS_PER_S  # a node with just two rows goes from one to the other
SAME_SECOND_M = 60.0  # a second's drive
SLIGHT_MPS = 8.0  # a step that is less too fast keeps its path, and is not worth a warning
_DAY_NS = 86_400 * NS_PER_S


class Stays:
    def __init__(
        self,
        window: Window,
        reader: Sampled,
        file: TraceFile,
        tolerance: Tolerance | None,
        usual_step_ns: int,
        repairs: Repairs,
    ) -> None:
        self._window, self._reader, self._file = window, reader, file
        self._tolerance, self._repairs = tolerance, repairs
        self._longest_step_ns = max(GAP_STEPS * usual_step_ns, GAP_LEAST_NS)

    def tracks(self, names: list[str]) -> Iterator[Track]:
        """On the trace's own clock."""
        samples, steps_ns = self._window.samples, self._window.steps_ns
        self._midnight = np.diff(steps_ns).max(initial=0) > _DAY_NS / 2 and steps_ns[-1] < _DAY_NS
        if self._midnight:
            warn(
                f"{self._file.path} has a gap of over 12 hours. If its clock passes midnight, put "
                "the day in front of the later times, as in 1:00:00:01."
            )
        for own in np.split(samples, np.flatnonzero(firsts(samples)))[1:]:
            name = names[own["node"][0]]
            self._check_repeats(own, name)
            if not self._reader.in_steps:
                self._repairs.note(Repair.LOST, name, own[np.isnan(own["x"])])
            if (good := usable(own)).any():
                yield from self._of_node(own, judge(own[good], self._tolerance), name)

    def _check_repeats(self, own: Samples, name: str) -> None:
        own = own[~np.isnan(own["x"])]
        apart_m = Steps.between(own).length_m
        clash = (np.diff(own["time_ns"]) == 0) & (apart_m > 0)
        rounded = not self._reader.in_steps and not (own["time_ns"] % NS_PER_S).any()
        self._repairs.note(Repair.SAME_SECOND, name, own[1:][clash])
        if (clash := clash & (apart_m > SAME_SECOND_M * rounded)).any():
            line = np.maximum(own["line"][1:], own["line"][:-1])[clash][0]
            raise InputError(
                f"{self._file.path}, {self._reader.place} {line}: '{name}' is in two places at one "
                "time. Remove one of them, or check mobility.id_column and mobility.time_column."
            )

    def _of_node(self, own: Samples, verdict: Verdict, name: str) -> Iterator[Track]:
        window, fixes, node = self._window, verdict.fixes, own["node"][0]
        time_ns, absent = fixes["time_ns"], self._absences(own, verdict, name)
        ruled_out, moved = ~np.isnan(verdict.speed_mps), verdict.steps.length_m > 0
        note_steps(self._repairs, name, verdict, ~absent)

        # The track begins at the last sample before the window.
        counted = time_ns.searchsorted(window.travelled_ns[node])
        first = max(0, int(time_ns.searchsorted(window.low_ns)) - 1)
        earlier_m = (
            window.travelled_m[node] + verdict.travelled_m[counted:first].cumsum()[-1:].sum()
        )
        driven = verdict.steps.move[:first][(moved & ~ruled_out)[:first]]
        course = np.arctan2(*driven[-1, ::-1]) if len(driven) else window.course[node]

        # SUMO's angle is from north, and clockwise.
        heading = None if np.isnan(fixes["angle"]).any() else np.radians(90 - fixes["angle"])
        kind = self._reader.types.get(node, UNKNOWN)
        whole = with_jumps(Track(name, time_ns, xy_of(fixes), heading, vehicle_type=kind), verdict)
        whole = _part(whole, time_ns[first], time_ns[-1])
        odometer_m = earlier_m + odometer(whole)
        gaps = first + np.flatnonzero(absent[first:])
        for enter, last in zip([first, *(gaps + 1)], [*gaps, -1], strict=True):
            yield _part(whole, time_ns[enter], time_ns[last])._replace(
                odometer_m=odometer_m[whole.time_ns.searchsorted(time_ns[enter])],
                parked_heading=float(course) if enter == first else 0.0,
            )

    def _absences(self, own: Samples, verdict: Verdict, name: str) -> Bools:
        """For each step, whether the node was away meanwhile."""
        fixes, steps = verdict.fixes, verdict.steps
        time_ns: Ints = fixes["time_ns"]
        if self._file.max_gap_ns is not None:
            return np.diff(time_ns) > self._file.max_gap_ns
        # A step of the file in which the node's fix was lost is not one that it has missed.
        listed = np.unique(own["time_ns"]).searchsorted(time_ns)
        missed: Bools = np.diff(self._window.steps_ns.searchsorted(time_ns)) > np.diff(listed)
        longest_ns = max(self._longest_step_ns, WAYPOINTS_APART_NS if len(own) == 2 else 0)
        gap: Bools = np.diff(time_ns) > longest_ns
        if self._reader.in_steps:
            gap &= ~missed & (np.diff(listed) == 1)
        else:
            gap |= missed & (steps.length_m > TOO_FAST_MPS * steps.seconds)
        if not self._midnight:  # which has had its own warning
            self._repairs.note(Repair.GAP, name, fixes[:-1][gap], fixes[1:][gap])
        return gap | (missed & self._reader.in_steps)


def note_steps(repairs: Repairs, name: str, verdict: Verdict, played: Bools) -> None:
    fixes, ruled_out = verdict.fixes, played & ~np.isnan(verdict.speed_mps)
    steps, moved = verdict.steps, verdict.steps.length_m > 0
    slight = steps.length_m - verdict.travelled_m < np.minimum(SLIGHT_MPS * steps.seconds, GLIDE_M)
    repairs.note(Repair.LOST, name, verdict.strays)
    for repair, noted in (
        (Repair.JUMP, ruled_out & moved & ~slight & ~verdict.outdated[:-1]),
        (Repair.OUTDATED, ruled_out & ~moved),
    ):
        repairs.note(repair, name, fixes[:-1][noted], fixes[1:][noted])


def _part(track: Track, first_ns: int, last_ns: int) -> Track:
    part = slice(track.time_ns.searchsorted(first_ns), track.time_ns.searchsorted(last_ns) + 1)
    return track._replace(
        time_ns=track.time_ns[part],
        xy=track.xy[part],
        heading=None if track.heading is None else track.heading[part],
        velocity=None if track.velocity is None else track.velocity[part],
    )
