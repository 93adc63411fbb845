"""The datagrams that a live run has sent: a CSV file of `time_s`, `node` and `payload_hex`."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TextIO

from emulator.common.units import NS_PER_S
from emulator.inputs.spreadsheet import Spreadsheet, named_columns

_COLUMNS = {"time_s": ("times", "time"), "node": ("node",), "payload_hex": ("payloadhex",)}
_LATEST_S = 4e9


class Datagram(NamedTuple):
    time_ns: int  # on the clock of the logs
    node: str
    payload: bytes


@dataclass(frozen=True)
class Recording:
    """It is read anew each time that it is gone through, so that it need not fit in memory."""

    path: Path

    def __iter__(self) -> Iterator[Datagram]:
        sheet, columns = named_columns(self.path, _COLUMNS, "application.recording")
        before_ns = None
        for line, cells in sheet.rows(max(columns) + 1):
            time, node, digits = (cells[column] for column in columns)
            time_ns = _time_ns(sheet, time, line)
            if before_ns is not None and time_ns < before_ns:
                raise sheet.fault(line, f"the time {time} is before that of the row above.")
            try:
                payload = bytes.fromhex(digits.strip().removeprefix("0x"))
            except ValueError:
                raise sheet.fault(line, "payload_hex is not pairs of hexadecimal digits.") from None
            yield Datagram(before_ns := time_ns, node, payload)


def _time_ns(sheet: Spreadsheet, cell: str, line: int) -> int:
    """By its digits: a float would not hold the nanoseconds of a calendar time."""
    try:
        if abs(seconds := Decimal(cell.strip().replace(",", "."))) <= _LATEST_S:
            return round(seconds * NS_PER_S)
    except ArithmeticError:
        pass
    raise sheet.fault(line, f"'{cell}' is no time in seconds.")


class Recorder:
    def __init__(self, stream: TextIO) -> None:
        self._rows = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        stream.write(",".join(_COLUMNS) + "\n")

    def add(self, datagram: Datagram) -> None:
        time_s = Decimal(datagram.time_ns).scaleb(-9)
        self._rows.writerow([time_s, datagram.node, f"0x{datagram.payload.hex()}"])


@contextmanager
def recording_into(path: Path) -> Iterator[Recorder]:
    """Each row is written whole as it comes, so that the file outlives a crash."""
    with path.open("w", encoding="utf-8", newline="", buffering=1) as stream:
        yield Recorder(stream)
