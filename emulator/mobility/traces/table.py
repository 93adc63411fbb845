"""A table of time, id, x and y: SUMO's FCD in CSV or Parquet, or anybody's own."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from emulator.common.errors import InputError
from emulator.inputs.spreadsheet import SAMPLE_ROWS, plain_name
from emulator.mobility.columns import bare_name, candidates, find_column, is_degrees, is_time
from emulator.mobility.traces.samples import (
    BATCH_ROWS,
    NOBODY,
    SAMPLE,
    Samples,
    parse_time,
    tallness,
)
from emulator.mobility.traces.sheets import ROLES, ParquetSheet, Sheet, text_sheet
from emulator.mobility.traces.source import TraceFile

_NOT_VEHICLES = {"DEFAULT_PEDTYPE", "DEFAULT_CONTAINERTYPE"}


class Table:
    in_time_order = False

    def __init__(self, file: TraceFile, parquet: bool) -> None:
        self.names: dict[str, int] = {}
        self.place = "row" if parquet else "line"
        self._file = file
        self._sheet: Sheet = ParquetSheet(file.path) if parquet else text_sheet(file)
        header = self._sheet.header
        self._main = [find_column(file.path, header, role, file.style) for role in ROLES]
        time, _, x, y = self._main
        self.says_degrees = is_degrees(header[x]) or is_degrees(header[y])
        self._unit_s = self._time_unit(header[time])
        self._sheet.settle_decimal([time, x, y])

        # Each row gets one empty cell more, at -1, to stand for the columns that it lacks.
        self._speed, angle, self._type, self._lane, self._edge = (
            next(iter(candidates(header, role, file.style)), -1)
            for role in ("speed", "angle", "type", "lane", "edge")
        )
        sumo_only = {"pos", "slope", "edge"} & set(map(bare_name, header))
        self.in_steps = plain_name(header[time]) == "timesteptime" or len(sumo_only) > 1
        self._angle = angle if self.in_steps else -1  # others measure their angles in other ways
        # A person has an edge and no lane. So has every vehicle of a mesoscopic simulation.
        opening = islice(self._sheet.rows(0), SAMPLE_ROWS)
        self._has_lanes = self._lane >= 0 and any(cells[self._lane] for _, cells in opening)

    def _time_unit(self, name: str) -> float:
        if self._file.time_unit_s:
            return self._file.time_unit_s
        if not is_time(name):
            raise InputError(
                f"{self._file.path}: the unit of column '{name}' is not known. Give it in "
                "mobility.time_unit_s: 1 for seconds or clock times, 0.04 for 25 frames a second."
            )
        return 1e-3 if bare_name(name).endswith("ms") else 1.0

    def batches(self) -> Iterator[Samples]:
        # A row of FCD that lacks its last cells was cut short, perhaps within a number.
        needed = len(self._sheet.header) if self.in_steps else max(self._main) + 1
        rows = self._sheet.rows(needed)
        self._last_time = ("", 0)
        while batch := [self._sample(line, cells) for line, cells in islice(rows, BATCH_ROWS)]:
            yield np.array(batch, SAMPLE)

    def _sample(self, line: int, cells: list[str]) -> tuple[Any, ...]:
        sheet = self._sheet
        cells.append("")
        time, name, x, y = (cells[column] for column in self._main)
        if not time or time != self._last_time[0]:
            text = sheet.standard(time, line)
            try:
                self._last_time = (time, parse_time(text, self._unit_s))
            except ValueError as error:
                raise sheet.fault(line, f"the time '{time}' {error}.") from None
        time_ns, name = self._last_time[1], name.strip()
        if not name and (x.strip() or y.strip()):
            raise sheet.fault(line, "the id is empty. Give every row one.")
        if not name or (self.in_steps and self._is_passed_over(cells)):
            return (time_ns, NOBODY, 0, 0, 0, 0, 0, line)
        node = self.names.setdefault(name, len(self.names))
        angle = sheet.number(cells[self._angle], line) if cells[self._angle] else math.nan
        speed = math.nan
        if cells[self._speed]:
            with suppress(InputError):  # the speed is only a hint at the unit of x and y
                speed = min(abs(sheet.number(cells[self._speed], line)), 1e30)
        tall = tallness(cells[self._type])
        return (
            time_ns,
            node,
            sheet.number(x, line),
            sheet.number(y, line),
            angle,
            speed,
            tall,
            line,
        )

    def _is_passed_over(self, cells: list[str]) -> bool:
        if self._file.persons:
            return cells[self._type] == "DEFAULT_CONTAINERTYPE"
        on_foot = self._has_lanes and cells[self._edge] and not cells[self._lane]
        return bool(on_foot) or cells[self._type] in _NOT_VEHICLES
