"""GPX, as GPS receivers and apps write it. Each track is a node."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from emulator.common.errors import InputError
from emulator.inputs.xml import XmlFile
from emulator.mobility.traces.samples import BATCH_ROWS, SAMPLE, Samples
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.times import parse_time
from emulator.mobility.vehicle_types import VehicleType


class Gpx:
    in_time_order = False
    in_steps = False
    says_degrees = True
    speed_unit_mps = 1.0
    place = "line"

    def __init__(self, file: TraceFile) -> None:
        self.names: dict[str, int] = {}
        self.types: dict[int, VehicleType] = {}
        self._path = file.path

    def batches(self) -> Iterator[Samples]:
        self._rows: list[tuple[Any, ...]] = []
        self._within: list[str] = []
        self._text: list[str] = []
        self._tracks = 0
        self._xml = XmlFile(self._path, self._open)
        self._xml.parser.EndElementHandler = self._close
        self._xml.parser.CharacterDataHandler = self._text.append
        for _ in self._xml.parse():
            if len(self._rows) >= BATCH_ROWS:
                yield np.array(self._rows, SAMPLE)
                self._rows.clear()
        if not self.names:
            raise InputError(
                f"{self._path} has no <trkpt>. Routes and waypoints say where, but not when: "
                "export a recorded track."
            )
        yield np.array(self._rows, SAMPLE)

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._within.append(tag.rpartition(":")[2])
        self._text.clear()
        match self._within[1:]:
            case ["trk"]:
                self._name, self._tracks = str(self._tracks), self._tracks + 1
            case ["trk", "trkseg", "trkpt"]:
                self._xy = [
                    self._xml.number(key, attributes.get(key, "")) for key in ("lon", "lat")
                ]
                self._time_ns: int | None = None
                self._line = self._xml.parser.CurrentLineNumber

    def _close(self, _: str) -> None:
        text = "".join(self._text).strip()
        match self._within[1:]:
            case ["trk", "name"]:
                self._name = text or self._name
            case ["trk", "trkseg", "trkpt", "time"]:
                try:
                    self._time_ns = parse_time(text)
                except ValueError as error:
                    self._xml.fail(f"the time '{text}' {error}.")
            case ["trk", "trkseg", "trkpt"]:
                if self._time_ns is None:
                    self._xml.fail("this <trkpt> has no <time>. Export the track with its times.")
                node = self.names.setdefault(self._name, len(self.names))
                self._rows.append((self._time_ns, node, *self._xy, math.nan, math.nan, self._line))
        self._within.pop()
