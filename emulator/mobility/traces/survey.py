"""A first look at sampled positions: where they start, and whether they are metres or degrees."""

from typing import NamedTuple

import numpy as np

from emulator.common.errors import InputError, warn
from emulator.common.units import NS_PER_S
from emulator.mobility.geography import could_be_degrees
from emulator.mobility.traces.samples import NOBODY, SampleReader, Samples, by_node_and_time, xy_of
from emulator.mobility.traces.source import TraceFile

# A degree is some 100 km, so the two readings of a move differ by five orders of magnitude.
_DEGREES_BELOW = 3e-3  # of the distance that the speeds give
_CRAWL_MPS = 0.01


class Survey(NamedTuple):
    first_ns: int | None  # of the wanted node, if there is one and it was found; else of any
    origin_deg: tuple[float, float] | None  # for degrees: the earliest sample


def survey(reader: SampleReader, file: TraceFile, wanted: str | None) -> Survey:
    evidence = _Evidence()
    earliest: tuple[int, float, float] | None = None
    wanted_ns: int | None = None
    for batch in reader.batches():
        batch = batch[batch["node"] != NOBODY]
        if not len(batch):
            continue
        first = np.sort(batch[batch["time_ns"] == batch["time_ns"].min()], order=["x", "y"])[0]
        found = (int(first["time_ns"]), float(first["x"]), float(first["y"]))
        earliest = min(earliest or found, found)
        times = batch["time_ns"][batch["node"] == reader.names.get(wanted or "", NOBODY)].tolist()
        wanted_ns = min(times if wanted_ns is None else [*times, wanted_ns], default=None)
        evidence.add(batch)
        settled = file.coordinates or not evidence.in_range or evidence.by_speed_m > 100
        if reader.in_time_order and settled and (wanted is None or wanted_ns is not None):
            break
    if earliest is None:
        raise InputError(f"{file.path} has no vehicles.")
    origin = earliest[1:] if evidence.is_degrees(file, reader.says_degrees) else None
    return Survey(earliest[0] if wanted is None else wanted_ns, origin)


class _Evidence:
    def __init__(self) -> None:
        self.in_range = True
        self.moved = self.by_speed_m = self.fastest = 0.0
        self.low, self.high = np.full(2, np.inf), np.full(2, -np.inf)

    def add(self, batch: Samples) -> None:
        batch = by_node_and_time(batch)
        xy, seconds = xy_of(batch), np.diff(batch["time_ns"]) / NS_PER_S
        self.in_range &= could_be_degrees(xy)
        self.low, self.high = np.minimum(self.low, xy.min(0)), np.maximum(self.high, xy.max(0))
        onward = (np.diff(batch["node"]) == 0) & (seconds > 0)
        moved = np.hypot(*np.diff(xy, axis=0).T)[onward]
        self.fastest = max(self.fastest, (moved / seconds[onward]).max(initial=0))
        by_speed = (batch["speed"][1:] * seconds)[onward]
        self.moved += moved[by_speed > 0].sum()
        self.by_speed_m += by_speed[by_speed > 0].sum()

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
        parked_close = not self.fastest and 0 < (self.high - self.low).max() < 1
        if parked_close or 0 < self.fastest < _CRAWL_MPS:
            raise InputError(
                f"{file.path}: read as metres, nothing moves 1 cm a second, so these may be "
                'longitude and latitude. Set mobility.coordinates to "degrees" or "metres".'
            )
        return False
