"""Mobility from a trace file of any kind. Of sampled ones, only the run's part is kept."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from emulator.common.arrays import Ints
from emulator.common.errors import InputError, suggest
from emulator.common.units import NS_PER_S
from emulator.inputs.cache import is_large, remembered
from emulator.inputs.files import sha256
from emulator.mobility.geography import project
from emulator.mobility.traces.bonnmotion import read_bonnmotion
from emulator.mobility.traces.crop import crop
from emulator.mobility.traces.fcd_xml import FcdXml
from emulator.mobility.traces.gpx import Gpx
from emulator.mobility.traces.index import indexed
from emulator.mobility.traces.motion import Tolerance, as_samples, judge, with_jumps
from emulator.mobility.traces.ns2 import read_ns2
from emulator.mobility.traces.repairs import Repairs
from emulator.mobility.traces.samples import Sampled, SampleReader, shown_names, xy_of
from emulator.mobility.traces.source import TraceFile, detect_format
from emulator.mobility.traces.stays import TOO_FAST_MPS, Stays, note_steps
from emulator.mobility.traces.survey import Survey, survey
from emulator.mobility.traces.table import Table
from emulator.mobility.traces.window import KEPT_BEFORE_NS, Area, Extent, StreamedWindow, Window
from emulator.mobility.tracks import FOREVER_NS, Movement, RecordedTracks, Track
from emulator.mobility.vehicle_types import VehicleType

Corners = tuple[float, float, float, float]  # west, south, east, north

Value = TypeVar("Value")

_WAYPOINTS = {"ns2": read_ns2, "bonnmotion": read_bonnmotion, "bonnmotion-3d": read_bonnmotion}


class OutsideTraceError(InputError):
    """The trace is sound, but has nobody in the time or the area that was asked for."""


class _Read(NamedTuple):
    """Times are on the trace's clock."""

    tracks: list[Track]  # within the area
    start_ns: int
    first_ns: int
    last_ns: int
    stay_ends_ns: dict[str, int]  # of each node's first stay from the start on
    company_ns: int | None
    origin_deg: tuple[float, float] | None = None
    vehicle_types: frozenset[VehicleType] = frozenset()


@dataclass(frozen=True)
class Trace:
    file: TraceFile
    start_ns: int | None = None  # by default, when the source or else any node is first there
    end_ns: int | None = None
    source: str | None = None
    lead_in_ns: int = 0  # how much is wanted from before the start
    area_m: Corners | None = None
    area_deg: Corners | None = None

    def movement(self, span_ns: int | None) -> Movement:
        """With no span, until the trace ends."""
        return self.remembered(("movement", span_ns), lambda: next(self.movements(span_ns)))

    def remembered(self, what: object, make: Callable[[], Value]) -> Value:
        """Something that follows from this trace alone. Of a large one it is made only once."""
        if not is_large(self.file.path):
            return make()
        return remembered((what, replace(self, file=self._by_content())), self.file.path, make)

    def _by_content(self) -> TraceFile:
        """With hashes in place of paths, to stand in a key of the cache."""
        path, activity = self.file.path, self.file.activity
        return replace(
            self.file, path=Path(sha256(path)), activity=activity and Path(sha256(activity))
        )

    def movements(self, span_ns: int | None, in_groups: bool = False) -> Iterator[Movement]:
        """One of all nodes or, in groups, as many as it takes to keep each small."""
        found = False
        for read in self._read(span_ns, in_groups):
            if movement := self._movement(read, span_ns):
                found = True
                yield movement
        if not found:
            raise OutsideTraceError(
                f"{self.file.path} has no vehicles in that time and area. See mobility.start_s."
            )

    def _movement(self, read: _Read, span_ns: int | None) -> Movement | None:
        start_ns, wanted_ns = read.start_ns, FOREVER_NS if self.end_ns is None else self.end_ns
        # ns-2's nodes stay when the last has stopped, so a run of a set length can go on.
        endless = span_ns is not None and any(track.stays for track in read.tracks)
        end_ns = start_ns + (span_ns or 0) if endless else read.last_ns
        if not read.first_ns <= start_ns <= end_ns:
            raise OutsideTraceError(
                f"mobility.start_s is outside {self.file.path}, which runs from "
                f"{read.first_ns / NS_PER_S:.15g} s to {read.last_ns / NS_PER_S:.15g} s."
            )
        if wanted_ns < start_ns:
            raise InputError(f"mobility.end_s is before the start, {start_ns / NS_PER_S:.15g} s.")
        end_ns = min(end_ns, wanted_ns)
        until_ns = min(end_ns, self._high_ns(start_ns, span_ns))
        tracks = [
            track._replace(time_ns=track.time_ns - start_ns)
            for track in read.tracks
            if track.time_ns[0] <= until_ns and (track.stays or track.time_ns[-1] >= start_ns)
        ]
        if not tracks:
            return None
        # Not in the file's order, so that a table gives the same run however it is sorted.
        tracks.sort(key=lambda track: (max(0, track.time_ns[0]), len(track.name), track.name))
        return Movement(
            RecordedTracks(tracks),
            start_ns,
            end_ns - start_ns,
            origin_deg=read.origin_deg,
            vehicle_types=read.vehicle_types,
            whole_ns=min(read.last_ns, wanted_ns) - start_ns,
            stay_ns={name: ns - start_ns for name, ns in read.stay_ends_ns.items()},
            company_ns=None if read.company_ns is None else read.company_ns - start_ns,
        )

    def _read(self, span_ns: int | None, in_groups: bool) -> Iterable[_Read]:
        file, kind = self.file, detect_format(self.file)
        if file.activity and kind != "ns2":
            raise InputError(f"mobility.activity_file goes with ns-2, and {file.path} is not.")
        of_tables = file.time_unit_s or file.style.columns or file.style.names
        if of_tables and kind in ("fcd-xml", "gpx", *_WAYPOINTS):
            raise InputError(
                f"{file.path} is no table. Leave out mobility.time_unit_s and the columns."
            )
        if kind in _WAYPOINTS:
            return [self._read_whole(_WAYPOINTS[kind], span_ns)]

        def reader() -> SampleReader:
            if kind in ("fcd-xml", "gpx"):
                return Gpx(file) if kind == "gpx" else FcdXml(file)
            return Table(file, kind)

        if is_large(file.path) and (index := indexed(self._by_content(), file, reader)):
            start_ns = self._start(index.first_ns(self.source), shown_names(index.names))
            extent = self._extent(start_ns, span_ns, index.survey)
            groups = index.groups() if in_groups else [None]
            windows = [partial(index.window, file, extent, group) for group in groups]
            return self._tracks_in(windows, index, index.survey, extent)
        found = survey(samples := reader(), file, self.source)
        start_ns = self._start(found.first_ns, shown_names(samples.names))
        extent = self._extent(start_ns, span_ns, found)
        tolerance = found.tolerance(file, samples.in_steps)
        whole = partial(StreamedWindow, samples, file, found, tolerance, extent)
        return self._tracks_in([whole], samples, found, extent)

    def _read_whole(self, read: Callable[[TraceFile], list[Track]], span_ns: int | None) -> _Read:
        unit_m = self.file.length_unit_m
        tracks = [
            track._replace(xy=track.xy * unit_m, odometer_m=track.odometer_m * unit_m)
            for track in read(self.file)
        ]
        if not tracks:
            raise InputError(f"{self.file.path}: no node is ever switched on.")
        wanted = [int(t.time_ns[0]) for t in tracks if self.source in (None, t.name)]
        start_ns = self._start(min(wanted, default=None), (track.name for track in tracks))
        first_ns = min(0, *(int(track.time_ns[0]) for track in tracks))
        last_ns = max(int(track.time_ns[-1]) for track in tracks)

        repairs = Repairs(self.file, None, start_ns, self._high_ns(start_ns, span_ns))
        # Between waypoints a node may well start and stop at once.
        tolerance = None if self.file.jumps is False else Tolerance(least_mps=TOO_FAST_MPS)
        for number, track in enumerate(tracks):
            verdict = judge(as_samples(track), tolerance)
            note_steps(repairs, track.name, verdict, verdict.steps.within)
            kept = track._replace(time_ns=verdict.fixes["time_ns"], xy=xy_of(verdict.fixes))
            tracks[number] = with_jumps(kept, verdict)
        repairs.warn()

        tracks = _cropped(tracks, self._area(None))
        enter_ns = np.array([track.time_ns[0] for track in tracks], np.int64)
        ends_ns = np.array([FOREVER_NS if t.stays else t.time_ns[-1] for t in tracks], np.int64)
        to_come = np.flatnonzero(start_ns <= ends_ns)
        stay_ends_ns = {tracks[node].name: int(ends_ns[node]) for node in to_come[::-1]}
        company_ns = _first_company(enter_ns, ends_ns, start_ns)
        return _Read(
            tracks=tracks,
            start_ns=start_ns,
            first_ns=first_ns,
            last_ns=last_ns,
            stay_ends_ns=stay_ends_ns,
            company_ns=company_ns,
        )

    def _extent(self, start_ns: int, span_ns: int | None, found: Survey) -> Extent:
        low_ns = start_ns - self.lead_in_ns - KEPT_BEFORE_NS
        return Extent(
            start_ns, low_ns, self._high_ns(start_ns, span_ns), self._area(found.origin_deg)
        )

    def _tracks_in(
        self,
        windows: Sequence[Callable[[], Window]],
        source: Sampled,
        found: Survey,
        extent: Extent,
    ) -> Iterator[_Read]:
        file, start_ns, area = self.file, extent.start_ns, extent.area
        repairs = Repairs(file, source.place, start_ns, extent.high_ns)
        tolerance = found.tolerance(file, source.in_steps)
        for read_window in windows:
            window, names = read_window(), shown_names(source.names)
            stays = Stays(window, source, file, tolerance, found.usual_step_ns, repairs)
            tracks = _cropped(stays.tracks(names), area)
            if read_window is windows[-1]:
                repairs.warn()
            ends_ns = np.minimum(window.last_ns, window.exit_ns)
            to_come = np.flatnonzero(ends_ns >= start_ns)
            company_ns = _first_company(window.first_ns, window.last_ns, start_ns)
            yield _Read(
                tracks,
                start_ns,
                first_ns=int(window.steps_ns[0]),
                last_ns=int(window.steps_ns[-1]),
                stay_ends_ns={names[node]: int(ends_ns[node]) for node in to_come},
                company_ns=None if area else company_ns,
                origin_deg=found.origin_deg,
                vehicle_types=frozenset(source.types.values()),
            )

    def _high_ns(self, start_ns: int, span_ns: int | None) -> int:
        return min(
            FOREVER_NS if span_ns is None else start_ns + span_ns,
            FOREVER_NS if self.end_ns is None else self.end_ns,
        )

    def _start(self, first_ns: int | None, names: Iterable[str]) -> int:
        if first_ns is None:
            raise InputError(
                f"network.source = '{self.source}' is not a vehicle in {self.file.path}. "
                + suggest(str(self.source), names, "vehicles")
            )
        return first_ns if self.start_ns is None else self.start_ns

    def _area(self, origin_deg: tuple[float, float] | None) -> Area | None:
        if self.area_deg and origin_deg is None:
            raise InputError(f"{self.file.path} is in metres. Use mobility.area_m, not area_deg.")
        if self.area_deg and origin_deg:
            corners = project(np.reshape(self.area_deg, (2, 2)), origin_deg)
        elif self.area_m:
            corners = np.reshape(self.area_m, (2, 2))
        else:
            return None
        return corners.min(axis=0), corners.max(axis=0)


def _cropped(tracks: Iterable[Track], area: Area | None) -> list[Track]:
    return [visit for track in tracks for visit in crop(track, *area)] if area else list(tracks)


def _first_company(enter_ns: Ints, last_ns: Ints, start_ns: int) -> int | None:
    """The first time, from the start on, at which two nodes are there."""
    order = np.argsort(enter_ns)
    enter_ns, last_ns = np.maximum(enter_ns[order], start_ns), last_ns[order]
    joins = enter_ns[1:] <= np.minimum(np.maximum.accumulate(last_ns)[:-1], last_ns[1:])
    return int(enter_ns[1:][joins][0]) if joins.any() else None
