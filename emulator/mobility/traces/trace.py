"""Mobility from a trace file of any kind. Of sampled ones, only the run's part is kept."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Real
from emulator.common.errors import InputError, suggest
from emulator.common.units import NS_PER_S
from emulator.mobility.geography import project
from emulator.mobility.traces.bonnmotion import read_bonnmotion
from emulator.mobility.traces.crop import crop
from emulator.mobility.traces.fcd_xml import FcdXml
from emulator.mobility.traces.ns2 import read_ns2
from emulator.mobility.traces.samples import SampleReader
from emulator.mobility.traces.source import TraceFile, detect_format
from emulator.mobility.traces.survey import survey
from emulator.mobility.traces.table import Table
from emulator.mobility.traces.window import Window
from emulator.mobility.tracks import FOREVER_NS, Movement, Track, Tracks

Corners = tuple[float, float, float, float]  # west, south, east, north


class OutsideTraceError(InputError):
    """The trace is sound, but has nobody in the time or the area that was asked for."""


class _Read(NamedTuple):
    tracks: Iterable[Track]  # on the trace's clock
    start_ns: int
    first_ns: int
    last_ns: int
    origin_deg: tuple[float, float] | None = None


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
        kind = detect_format(self.file)
        if self.file.activity and kind != "ns2":
            raise InputError(f"mobility.activity_file goes with ns-2, and {self.file.path} is not.")
        if (self.file.time_unit_s or self.file.style.columns) and kind not in ("table", "parquet"):
            raise InputError(
                f"{self.file.path} is no table. Leave out mobility.time_unit_s and the columns."
            )
        if kind in ("ns2", "bonnmotion"):
            read = self._read_whole(read_ns2 if kind == "ns2" else read_bonnmotion)
        else:
            reader = FcdXml(self.file) if kind == "fcd-xml" else Table(self.file, kind == "parquet")
            read = self._read_window(reader, span_ns)

        tracks, start_ns = list(read.tracks), read.start_ns
        # ns-2's nodes stay when the last has stopped, so a run of a set length can go on.
        endless = span_ns is not None and any(track.stays for track in tracks)
        end_ns = start_ns + (span_ns or 0) if endless else read.last_ns
        if not read.first_ns <= start_ns <= end_ns:
            raise OutsideTraceError(
                f"mobility.start_s is outside {self.file.path}, which runs from "
                f"{read.first_ns / NS_PER_S:.15g} s to {read.last_ns / NS_PER_S:.15g} s."
            )
        if self.end_ns is not None:
            if self.end_ns < start_ns:
                raise InputError(
                    f"mobility.end_s is before the start, {start_ns / NS_PER_S:.15g} s."
                )
            end_ns = min(end_ns, self.end_ns)
        if area := self._area(read.origin_deg):
            tracks = [visit for track in tracks for visit in crop(track, *area)]
        until_ns = end_ns if span_ns is None else min(end_ns, start_ns + span_ns)
        tracks = [
            track._replace(time_ns=track.time_ns - start_ns)
            for track in tracks
            if track.time_ns[0] <= until_ns and (track.stays or track.time_ns[-1] >= start_ns)
        ]
        if not tracks:
            raise OutsideTraceError(
                f"{self.file.path} has no vehicles in that time and area. See mobility.start_s."
            )
        # Not in the file's order, so that a table gives the same run however it is sorted.
        tracks.sort(key=lambda track: (max(0, track.time_ns[0]), len(track.name), track.name))
        return Movement(Tracks(tracks), start_ns, end_ns - start_ns, origin_deg=read.origin_deg)

    def _read_whole(self, read: Callable[[TraceFile], list[Track]]) -> _Read:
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
        return _Read(tracks, start_ns, first_ns, max(int(track.time_ns[-1]) for track in tracks))

    def _read_window(self, reader: SampleReader, span_ns: int | None) -> _Read:
        found = survey(reader, self.file, self.source)
        start_ns = self._start(found.first_ns, reader.names)
        high_ns = min(
            FOREVER_NS if span_ns is None else start_ns + span_ns,
            FOREVER_NS if self.end_ns is None else self.end_ns,
        )
        window = Window(reader, self.file, found.origin_deg, start_ns - self.lead_in_ns, high_ns)
        first_ns, last_ns = window.steps_ns[[0, -1]].tolist()
        return _Read(window.tracks(), start_ns, first_ns, last_ns, found.origin_deg)

    def _start(self, first_ns: int | None, names: Iterable[str]) -> int:
        if first_ns is None:
            raise InputError(
                f"network.source = '{self.source}' is not a vehicle in {self.file.path}. "
                + suggest(str(self.source), names, "vehicles")
            )
        return first_ns if self.start_ns is None else self.start_ns

    def _area(self, origin_deg: tuple[float, float] | None) -> tuple[Real, Real] | None:
        if self.area_deg and origin_deg is None:
            raise InputError(f"{self.file.path} is in metres. Use mobility.area_m, not area_deg.")
        if self.area_deg and origin_deg:
            corners = project(np.reshape(self.area_deg, (2, 2)), origin_deg)
        elif self.area_m:
            corners = np.reshape(self.area_m, (2, 2))
        else:
            return None
        return corners.min(axis=0), corners.max(axis=0)
