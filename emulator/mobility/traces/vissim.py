"""Vissim's vehicle record (.fzp), made to look like any other table."""

from collections.abc import Iterator

from emulator.common.errors import InputError
from emulator.inputs.spreadsheet import Layout, Spreadsheet
from emulator.mobility.traces.source import TraceFile

_NAMES = {
    "SIMSEC": "time",
    "NO": "id",
    "COORDFRONTX": "x",
    "COORDFRONTY": "y",
    "SPEED": "speed_kmh",
    "VEHTYPE\\NAME": "type",
}
_POINT = "COORDFRONT"  # x, y and z in one cell


class VissimSheet:
    def __init__(self, file: TraceFile) -> None:
        self._path = file.path
        self._sheet = sheet = Spreadsheet(file.path, self._layout, file.style.encoding, ".")
        self.fault, self.standard, self.number = sheet.fault, sheet.standard, sheet.number
        self.header = [_NAMES.get(name, "") for name in sheet.header]
        self._point = None
        if _POINT in sheet.header and "x" not in self.header:
            self._point = sheet.header.index(_POINT)
            self.header += ["x", "y"]
        needed = {"time": "SimSec", "id": "No", "x": "CoordFront", "y": "CoordFront"}
        if lacking := dict.fromkeys(needed[role] for role in needed if role not in self.header):
            raise InputError(
                f"{file.path} is a vehicle record from Vissim without {' and '.join(lacking)}. "
                "Add that to the record's attributes, and run Vissim again."
            )

    def _layout(self, lines: Iterator[str]) -> Layout:
        for number, line in enumerate(lines, start=1):
            if line.startswith("$VEHICLE:"):
                return Layout(number, ";", line.strip().upper().partition(":")[2].split(";"))
        raise InputError(
            f"{self._path} is from Vissim, but has no line $VEHICLE: and so is no vehicle record."
        )

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]:
        for line, cells in self._sheet.rows(min(needed, len(self._sheet.header))):
            if self._point is not None:
                if len(point := cells[self._point].split()) < 2:
                    raise self.fault(line, f"'{cells[self._point]}' is no x, y and z.")
                cells += point[:2]
            yield line, cells

    def settle_decimal(self, columns: object) -> None:
        pass
