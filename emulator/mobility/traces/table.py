"""A table of time, id, x and y: SUMO's FCD in CSV or Parquet, or anybody's own."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from emulator.common.errors import InputError, warn
from emulator.inputs.spreadsheet import SAMPLE_ROWS, plain_name
from emulator.mobility.columns import (
    SPEED_UNITS_MPS,
    bare_name,
    candidates,
    find_columns,
    is_degrees,
    is_summary_row,
    is_time,
)
from emulator.mobility.traces.samples import (
    BATCH_ROWS,
    NOBODY,
    PERSON_MARK,
    SAMPLE,
    Samples,
)
from emulator.mobility.traces.sheets import ROLES, open_sheet
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.times import is_day_first, parse_time
from emulator.mobility.vehicle_types import VehicleType

_ON_FOOT = re.compile(r"DEFAULT_PEDTYPE|pedestrian|person|walk|(?<![a-z])ped(?![a-z])", re.I)
_NO_FIX = {"", "nan", "na", "n/a", "#n/a", "null", "none"}


class _Columns(NamedTuple):
    """Each row gets one empty cell more, at -1, to stand for the columns that it lacks."""

    time: int
    id: int
    x: int
    y: int
    speed: int
    angle: int
    type: int
    lane: int
    edge: int
    tag: int


class Table:
    in_time_order = False

    def __init__(self, file: TraceFile, kind: str) -> None:
        self.names: dict[str, int] = {}
        self.types: dict[int, VehicleType] = {}
        self.place = "row" if kind == "parquet" else "line"
        self._file, self._sheet = file, open_sheet(file, kind)
        header = self._sheet.header
        # SUMO's xml2csv gives vehicles, persons and containers columns of their own.
        apart = {"vehicleid"} < {"vehicleid", "personid", "containerid"} & {
            *map(plain_name, header)
        }
        apart &= "timesteptime" in map(plain_name, header)
        self._main = main = self._find(("person", "container") * apart)
        self._persons = None
        if apart and file.persons and "personid" in map(plain_name, header):
            self._persons = self._find(("vehicle", "container"))

        self.says_degrees = is_degrees(header[main.x]) or is_degrees(header[main.y])
        self.speed_unit_mps = SPEED_UNITS_MPS.get(bare_name(header[main.speed]), 1.0)
        self._unit_s = self._time_unit(header[main.time])
        self._sheet.settle_decimal([main.time, main.x, main.y])
        times = (cells[main.time].strip() for _, cells in self._sheet.rows(0))
        self._day_first = (
            file.date_order == "day-first" if file.date_order else is_day_first(file.path, times)
        )
        sumo_only = {"pos", "slope", "edge"} & set(map(bare_name, header))
        self.in_steps = plain_name(header[main.time]) == "timesteptime" or len(sumo_only) > 1
        opening = islice(self._sheet.rows(0), SAMPLE_ROWS)
        self._has_lanes = main.lane >= 0 and any(cells[main.lane] for _, cells in opening)
        self._ids_checked = False

    def _find(self, others: tuple[str, ...]) -> _Columns:
        """Among the columns whose names do not start with one of `others`."""
        file = self._file
        header = [
            "" if plain_name(name).startswith(others) else name for name in self._sheet.header
        ]
        optional = (
            next(iter(candidates(header, role, file.style)), -1)
            for role in _Columns._fields[len(ROLES) :]
        )
        return _Columns(*find_columns(file.path, header, ROLES, file.style), *optional)

    def _time_unit(self, name: str) -> float | None:
        if self._file.time_unit_s:
            return self._file.time_unit_s
        if not is_time(name):
            raise InputError(
                f"{self._file.path}: the unit of column '{name}' is not known. Give it in "
                "mobility.time_unit_s: 1 for seconds or clock times, 0.04 for 25 frames per second."
            )
        return 1e-3 if bare_name(name).endswith("ms") else None

    def batches(self) -> Iterator[Samples]:
        # A row of FCD that lacks its last cells was cut short, perhaps within a number.
        needed = len(self._sheet.header) if self.in_steps else max(self._main[: len(ROLES)]) + 1
        rows = self._sheet.rows(needed)
        if not self.in_steps:
            rows = (row for row in rows if not is_summary_row(self._file.path, row[0], row[1][0]))
        self._last_time = ("", 0)
        while batch := [self._sample(line, cells) for line, cells in islice(rows, BATCH_ROWS)]:
            yield np.array(batch, SAMPLE)
        if not self.in_steps and not self._ids_checked:
            self._check_ids()

    def _sample(self, line: int, cells: list[str]) -> tuple[Any, ...]:
        sheet, columns = self._sheet, self._main
        cells.append("")
        time_ns, kind = self._time_ns(cells[columns.time], line), self._kind(cells)
        if self._persons and cells[self._persons.id]:
            columns, kind = self._persons, "person"
        name, x, y = cells[columns.id].strip(), cells[columns.x], cells[columns.y]
        if not name and (x.strip() or y.strip()):
            raise sheet.fault(line, "the id is empty. Give every row one.")
        if not name or not (kind == "vehicle" or (kind == "person" and self._file.persons)):
            return (time_ns, NOBODY, 0, 0, 0, 0, line)
        node = self.names.setdefault(
            name + PERSON_MARK if kind == "person" else name, len(self.names)
        )
        if node not in self.types and cells[columns.type]:
            self.types[node] = VehicleType.of(cells[columns.type])

        angle = speed = math.nan
        if self.in_steps and cells[columns.angle]:  # others measure their angles in other ways
            angle = sheet.number(cells[columns.angle], line)
        if cells[columns.speed]:
            with suppress(InputError):  # the speed only serves to check the motion
                speed = min(abs(sheet.number(cells[columns.speed], line)), 1e30)
        try:
            xy = (sheet.number(x, line), sheet.number(y, line))
        except InputError:
            if {x.strip().lower(), y.strip().lower()} - _NO_FIX:
                raise
            xy = (math.nan, math.nan)
        if self.in_steps and kind == "vehicle" and cells[columns.edge].startswith(":"):
            xy = xy if self._has_lanes else (math.nan, math.nan)  # as in FcdXml
        return (time_ns, node, *xy, angle, speed, line)

    def _time_ns(self, time: str, line: int) -> int:
        if not time or time != self._last_time[0]:
            text = self._sheet.standard(time, line)
            try:
                self._last_time = (time, parse_time(text, self._unit_s, self._day_first))
            except ValueError as error:
                raise self._sheet.fault(line, f"the time '{time}' {error}.") from None
        return self._last_time[1]

    def _kind(self, cells: list[str]) -> str:
        """Whether the row is of a "vehicle", a "person" or a "container"."""
        columns = self._main
        if cells[columns.tag] in ("vehicle", "person", "container"):
            return cells[columns.tag]
        if not self.in_steps:
            return "vehicle"
        if cells[columns.type] == "DEFAULT_CONTAINERTYPE":
            return "container"
        if columns.tag >= 0:  # SUMO can shift the cells of rows that are not a vehicle's
            return "container" if "container" in cells else "person"
        # A person has an edge and no lane. So has every vehicle of a mesoscopic simulation.
        if self._has_lanes:
            return "person" if cells[columns.edge] and not cells[columns.lane] else "vehicle"
        return "person" if _ON_FOOT.search(cells[columns.type]) else "vehicle"

    def _check_ids(self) -> None:
        """A spreadsheet or pandas turns 1 into 1.0 when a column has an empty cell."""
        self._ids_checked = True
        for name in self.names:
            if (whole := re.fullmatch(r"(\d+)[.,]0+", name)) and whole[1] in self.names:
                warn(
                    f"{self._file.path}: the ids '{whole[1]}' and '{name}' both occur, and are "
                    "read as two nodes. If they are one, write each id in one way, or name another "
                    "column in mobility.id_column."
                )
                return
