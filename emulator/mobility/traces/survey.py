"""A first look at sampled positions: where they start, their usual step, and their units."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from emulator.common.errors import InputError, warn
from emulator.common.units import NS_PER_S
from emulator.mobility.geography import could_be_degrees, project
from emulator.mobility.traces.motion import Steps, Tolerance
from emulator.mobility.traces.samples import (
    NOBODY,
    PERSON_MARK,
    SampleReader,
    Samples,
    by_node_and_time,
    usable,
    xy_of,
)
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.speeds import speed_factor

# A degree is some 100 km, so the two readings of a move differ by five orders of magnitude.
_DEGREES_BELOW = 2e-4  # of the distance that the speeds give; milliseconds would give 1e-3
_CRAWL_MPS = 0.01
GPS_NOISE_M = 15.0
_OPENING_ROWS = 60_000  # from which the usual step and the unit of the speeds are taken


@dataclass(frozen=True)
class Survey:
    first_ns: int | None  # of the wanted node, if there is one and it was found; else of any
    origin_deg: tuple[float, float] | None  # for degrees: the earliest sample
    length_unit_m: float
    zero_is_lost: bool  # a receiver with no fix writes (0, 0)
    speed_unit_mps: float = 1.0  # NaN if the speeds are of no use
    usual_step_ns: int = 0

    def tolerance(self, file: TraceFile, in_steps: bool) -> Tolerance | None:
        if file.jumps is False:
            return None
        # Whoever sets the longest gap has asked for the shorter ones to be driven.
        witnesses = 1 if file.max_gap_ns is None else 2
        is_measured = self.origin_deg and not in_steps
        return Tolerance(GPS_NOISE_M if is_measured else Tolerance.noise_m, witnesses)

    def in_metres(self, batch: Samples, fault: Callable[[int, str], InputError]) -> Samples:
        xy = xy_of(batch)
        if self.origin_deg and (beyond := (np.abs(xy) > (180, 90)).any(axis=1)).any():
            message = "this is no longitude and latitude. See mobility.coordinates."
            raise fault(batch["line"][beyond][0], message)
        if self.zero_is_lost:
            xy[~xy.any(axis=1)] = np.nan
        xy = project(xy, self.origin_deg) if self.origin_deg else xy * self.length_unit_m
        batch["x"], batch["y"] = xy.T
        batch["speed"] *= self.speed_unit_mps
        return batch

    def of_nodes(self, batch: Samples, file: TraceFile, place: str) -> Samples:
        """In metres, and without the rows that only mark a step."""

        def fault(line: int, message: str) -> InputError:
            return InputError(f"{file.path}, {place} {line}: {message}")

        return self.in_metres(batch[batch["node"] != NOBODY], fault)


def survey(reader: SampleReader, file: TraceFile, wanted: str | None) -> Survey:
    evidence, opening = _Evidence(), list[Samples]()
    earliest: list[tuple[int, float, float]] = []
    wanted_ns: list[int] = []
    for batch in reader.batches():
        batch = batch[(batch["node"] != NOBODY) & ~np.isnan(batch["x"])]
        if not len(batch):
            continue
        earliest += _earliest(batch) + _earliest(batch[xy_of(batch).any(axis=1)])
        nodes = [reader.names.get(f"{wanted}{mark}", NOBODY) for mark in ("", PERSON_MARK)]
        wanted_ns += np.sort(batch["time_ns"][np.isin(batch["node"], nodes)])[:1].tolist()
        evidence.add(batch)
        if sum(map(len, opening)) < _OPENING_ROWS:
            opening.append(batch)
        settled = file.coordinates or not evidence.in_range or evidence.by_speed_m > 100
        if reader.in_time_order and settled and evidence.steps and (wanted is None or wanted_ns):
            break
    if not earliest:
        raise InputError(f"{file.path} has no vehicles.")

    origin, zero_is_lost = None, False
    if evidence.is_degrees(file, reader.says_degrees):
        elsewhere = min((first for first in earliest if any(first[1:])), default=earliest[0])
        zero_is_lost = max(map(abs, elsewhere[1:])) > 1 and file.jumps is not False
        origin = (elsewhere if zero_is_lost else min(earliest))[1:]
    first_ns = min(earliest)[0] if wanted is None else min(wanted_ns, default=None)
    unit_mps = file.speed_unit_mps or reader.speed_unit_mps
    found = Survey(first_ns, origin, file.length_unit_m, zero_is_lost, unit_mps)

    samples = np.concatenate(opening)
    if origin:  # a value that is out of range is reported with the rest of the file
        samples = samples[(np.abs(xy_of(samples)) <= (180, 90)).all(axis=1)]
    samples = by_node_and_time(found.in_metres(samples, lambda *_: InputError()))
    samples = samples[usable(samples)]
    steps = Steps.between(samples)
    seconds = np.sort(steps.seconds[steps.within])
    return replace(
        found,
        speed_unit_mps=unit_mps * speed_factor(samples, steps, file, unit_mps),
        usual_step_ns=round(seconds[(len(seconds) - 1) // 2] * NS_PER_S) if len(seconds) else 0,
    )


def _earliest(batch: Samples) -> list[tuple[int, float, float]]:
    if not len(batch):
        return []
    first = np.sort(batch[batch["time_ns"] == batch["time_ns"].min()], order=["x", "y"])[0]
    return [(int(first["time_ns"]), float(first["x"]), float(first["y"]))]


class _Evidence:
    """Of whether x and y are metres or degrees."""

    def __init__(self) -> None:
        self.in_range, self.steps = True, 0
        self.moved = self.by_speed_m = self.fastest = self.fastest_at_zero = 0.0
        self.low, self.high = np.full(2, np.inf), np.full(2, -np.inf)

    def add(self, batch: Samples) -> None:
        batch = by_node_and_time(batch)
        xy, steps = xy_of(batch), Steps.between(batch)
        self.in_range &= could_be_degrees(xy)
        self.steps += steps.within.sum()
        self.low, self.high = np.minimum(self.low, xy.min(0)), np.maximum(self.high, xy.max(0))
        # A step to or from (0, 0) may be a lost fix, and says nothing then.
        sure = steps.within & xy[1:].any(axis=1) & xy[:-1].any(axis=1)
        speed = steps.length_m / steps.seconds
        self.fastest = speed[sure].max(initial=self.fastest)
        self.fastest_at_zero = speed[steps.within & ~sure].max(initial=self.fastest_at_zero)
        by_speed = batch["speed"][1:] * steps.seconds
        self.moved += steps.length_m[sure & (by_speed > 0)].sum()
        self.by_speed_m += by_speed[sure & (by_speed > 0)].sum()

    def is_degrees(self, file: TraceFile, says_degrees: bool) -> bool:
        if file.coordinates:
            return file.coordinates == "degrees"
        if not self.in_range:
            if says_degrees:
                warn(
                    f"{file.path} says degrees, but its values are too large; it is read as metres."
                )
            return False
        if says_degrees:
            return True
        if self.by_speed_m > 0 and self.moved > 0:
            degrees = self.moved / self.by_speed_m < _DEGREES_BELOW
            if degrees:
                warn(
                    f"{file.path}: its speeds show that x and y are longitude and latitude. "
                    'Set mobility.coordinates = "degrees" to confirm that, or "metres".'
                )
            return bool(degrees)
        fastest = self.fastest or self.fastest_at_zero
        parked_close = not fastest and 0 < (self.high - self.low).max() < 1
        if parked_close or 0 < fastest < _CRAWL_MPS:
            raise InputError(
                f"{file.path}: read as metres, nothing moves 1 cm per second, so these may be "
                'longitude and latitude. Set mobility.coordinates to "degrees" or "metres".'
            )
        return False
