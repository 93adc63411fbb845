"""Mobility from a trace file. Only the part that the run covers is kept in memory."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from emulator.common.errors import InputError, suggest
from emulator.common.units import NS_PER_S
from emulator.mobility.fcd import Step, read_steps
from emulator.mobility.tracks import Movement, Track, Tracks


@dataclass(frozen=True)
class Trace:
    path: Path
    start_ns: int | None  # by default, the first step that has the source or, if none, any vehicle
    source: str | None
    lead_in_ns: int  # how much is wanted from before the start

    def movement(self, span_ns: int) -> Movement:
        steps = read_steps(self.path)
        stays = _Stays()
        start_ns, opening = self._wind_to_start(steps, stays)
        for step in opening:
            stays.add(step)
        while stays.latest_ns < start_ns + span_ns and (following := next(steps, None)):
            stays.add(following)
        tracks = stays.tracks(start_ns)
        if not tracks:
            raise InputError(
                f"{self.path} has no vehicles from mobility.start_s = {start_ns / NS_PER_S:g} on."
            )
        return Movement(Tracks(tracks, stays.travelled_m), start_ns, stays.latest_ns - start_ns)

    def _wind_to_start(self, steps: Iterator[Step], stays: "_Stays") -> tuple[int, list[Step]]:
        """The start of the run, and the steps around it, the lead-in included."""
        recent: list[Step] = []
        seen: dict[str, None] = {}
        for step in steps:
            recent.append(step)
            if self.start_ns is None:
                if self.source in step.vehicles or (self.source is None and step.vehicles):
                    return step.time_ns, recent
                seen.update(dict.fromkeys(step.vehicles))
            elif step.time_ns >= self.start_ns:
                if recent[0].time_ns > self.start_ns:
                    raise self._start_is_outside("begins", step)
                return self.start_ns, recent
            while len(recent) > 1 and recent[1].time_ns <= step.time_ns - self.lead_in_ns:
                stays.pass_over(recent.pop(0), recent[0])
        if recent and self.start_ns is not None:
            raise self._start_is_outside("ends", recent[-1])
        if seen and self.source is not None:
            raise InputError(
                f"network.source = '{self.source}' is not a vehicle in {self.path}. "
                + suggest(self.source, seen, "vehicles")
            )
        raise InputError(f"{self.path} has no vehicles.")

    def _start_is_outside(self, verb: str, step: Step) -> InputError:
        return InputError(
            f"mobility.start_s is outside {self.path}, which {verb} at "
            f"{step.time_ns / NS_PER_S:.12g} s. Choose a time within it."
        )


class _Stays:
    """Steps, sorted into unbroken stays. A vehicle missing from a step has left."""

    def __init__(self) -> None:
        self.latest_ns = 0
        self._all: list[tuple[str, array[int], array[float]]] = []
        self._open: dict[str, int] = {}
        # Fading follows the distance travelled, which must not depend on where the run starts.
        self.travelled_m: defaultdict[str, float] = defaultdict(float)

    def pass_over(self, step: Step, following: Step) -> None:
        for name, (x, y, _) in step.vehicles.items():
            if there := following.vehicles.get(name):
                self.travelled_m[name] += math.hypot(there[0] - x, there[1] - y)

    def add(self, step: Step) -> None:
        still_open = {}
        for name, sample in step.vehicles.items():
            index = still_open[name] = self._open.get(name, len(self._all))
            if index == len(self._all):
                self._all.append((name, array("q"), array("d")))
            self._all[index][1].append(step.time_ns)
            self._all[index][2].extend(sample)
        self._open, self.latest_ns = still_open, step.time_ns

    def tracks(self, start_ns: int) -> list[Track]:
        tracks = []
        for name, times, values in self._all:
            samples = np.array(values).reshape(-1, 3)
            if times[-1] < start_ns:
                self.travelled_m[name] += np.hypot(*np.diff(samples[:, :2], axis=0).T).sum()
            else:
                heading = None if np.isnan(samples[:, 2]).any() else samples[:, 2]
                tracks.append(Track(name, np.array(times) - start_ns, samples[:, :2], heading))
        return tracks
