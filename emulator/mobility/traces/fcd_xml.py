"""SUMO's floating car data (FCD) in XML."""

import math
import re
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from emulator.inputs.xml import XmlFile
from emulator.mobility.traces.samples import (
    BATCH_ROWS,
    NOBODY,
    PERSON_MARK,
    SAMPLE,
    Samples,
)
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.times import parse_time
from emulator.mobility.vehicle_types import VehicleType

_GEO_OPTION = re.compile(r'<fcd-output\.geo\s+value="true"')


class FcdXml:
    in_time_order = True
    in_steps = True
    speed_unit_mps = 1.0
    place = "line"

    def __init__(self, file: TraceFile) -> None:
        self.names: dict[str, int] = {}
        self.types: dict[int, VehicleType] = {}
        self.says_degrees = False
        self._path = file.path
        self._tags = {"vehicle", "person"} if file.persons else {"vehicle"}

    def batches(self) -> Iterator[Samples]:
        self._rows: list[tuple[Any, ...]] = []
        self._time_ns: int | None = None
        self._xml = XmlFile(self._path, self._open_root, self._comment)
        for _ in self._xml.parse():
            if len(self._rows) >= BATCH_ROWS:
                yield np.array(self._rows, SAMPLE)
                self._rows.clear()
        yield np.array(self._rows, SAMPLE)

    def _comment(self, text: str) -> None:
        self.says_degrees |= bool(_GEO_OPTION.search(text))

    def _open_root(self, tag: str, _: dict[str, str]) -> None:
        if tag != "fcd-export":
            hint = "Of XML, only that and GPX are read. See sumo --fcd-output."
            if "onfiguration" in tag:
                hint = 'To run this configuration, set mobility.model = "sumo".'
            self._xml.fail(f"<{tag}> is not SUMO FCD. {hint}")
        self._xml.parser.StartElementHandler = self._open

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        line = self._xml.parser.CurrentLineNumber
        if tag in self._tags:
            get = attributes.get
            try:
                name, x, y = attributes["id"], float(attributes["x"]), float(attributes["y"])
                angle, speed = float(get("angle", "nan")), float(get("speed", "nan"))
            except (KeyError, ValueError):
                self._explain(attributes)
            if not (name and math.isfinite(x + y)) or math.isinf(angle) or self._time_ns is None:
                self._explain(attributes)
            if tag == "person":
                name += PERSON_MARK
            elif "lane" not in attributes and get("edge", "").startswith(":"):
                # Within a junction, mesoscopic SUMO gives the start of the edge before it.
                x = y = math.nan
            node = self.names.setdefault(name, len(self.names))
            if node not in self.types:
                sumo_class = get("vClass") if tag == "vehicle" else "pedestrian"
                self.types[node] = VehicleType.of(get("type"), sumo_class)
            speed = min(abs(speed), 1e30)
            self._rows.append((self._time_ns, node, x, y, angle, speed, line))
        elif tag == "timestep":
            text = attributes.get("time", "")
            try:
                time_ns = parse_time(text)
            except ValueError as error:
                self._xml.fail(f'time="{text}" {error}.')
            if self._time_ns is not None and time_ns <= self._time_ns:
                self._xml.fail(f"time {text} is not after the step before it.")
            self._time_ns = time_ns
            self._rows.append((time_ns, NOBODY, 0, 0, 0, 0, line))

    def _explain(self, attributes: dict[str, str]) -> NoReturn:
        for name in ("x", "y", "angle", "speed"):
            if name in ("x", "y") and name not in attributes:
                self._xml.fail(f"the vehicle has no {name}. See SUMO's --fcd-output.attributes.")
            self._xml.number(name, attributes.get(name, "0"))
        self._xml.fail("a <vehicle> needs an id, and a <timestep> around it.")
