"""Parquet and text tables behind one face: a header, and rows of text."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from emulator.common.errors import InputError
from emulator.common.units import finite
from emulator.inputs.files import open_input
from emulator.inputs.spreadsheet import Spreadsheet
from emulator.mobility.columns import header_score
from emulator.mobility.traces.source import TraceFile

ROLES = ("time", "id", "x", "y")
# What SUMO writes when --output.column-header is none.
SUMO_ORDER = (*ROLES, "angle", "type", "speed", "pos", "lane", "edge", "slope")


class Sheet(Protocol):
    header: list[str]

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]: ...
    def fault(self, line: int, message: str) -> InputError: ...
    def settle_decimal(self, columns: Sequence[int]) -> None: ...
    def standard(self, cell: str, line: int) -> str: ...
    def number(self, cell: str, line: int) -> float: ...


def text_sheet(file: TraceFile) -> Sheet:
    def score(row: list[str]) -> int:
        if len(row) == len(SUMO_ORDER) and re.fullmatch(r"[\d:.]+", row[0]):
            return 1  # a row of SUMO's, which will do only if no row names any column
        return 2 * header_score(row, ROLES, file.style)

    sheet = Spreadsheet(file.path, score, file.style.encoding, file.style.decimal)
    if score(sheet.header) == 1:
        sheet.header, sheet.header_line = list(SUMO_ORDER), sheet.header_line - 1
    return sheet


class ParquetSheet:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.header: list[str] = next(self._read())
        if self.header == [""] * len(SUMO_ORDER):
            self.header = list(SUMO_ORDER)

    def _read(self) -> Iterator[Any]:
        """The column names, and then each batch's columns as lists of text."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        with open_input(self.path) as stream:
            try:
                # Parquet is read from its end, and gzip cannot seek.
                plain = stream.seekable()
                parquet = pq.ParquetFile(stream if plain else io.BytesIO(stream.read()))
                yield parquet.schema_arrow.names
                for batch in parquet.iter_batches(20_000, use_threads=False):
                    yield [
                        [""] * len(column)
                        if pa.types.is_nested(column.type)
                        else _as_text(column).fill_null("").to_pylist()
                        for column in batch.columns
                    ]
            except (pa.ArrowException, OSError):
                raise InputError(
                    f"{self.path}: the Parquet data is damaged or cut short. Copy it again."
                ) from None

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]:
        batches = self._read()
        next(batches)
        rows = (list(row) for columns in batches for row in zip(*columns, strict=True))
        return ((number, row) for number, row in enumerate(rows, start=1) if any(row))

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, row {line}: {message}")

    def settle_decimal(self, columns: Sequence[int]) -> None:
        pass

    def standard(self, cell: str, line: int) -> str:
        return cell

    def number(self, cell: str, line: int) -> float:
        if (value := finite(cell)) is None:
            raise self.fault(line, f"'{cell}' is not a finite number.")
        return value


def _as_text(column: Any) -> Any:
    import pyarrow as pa

    if pa.types.is_duration(column.type):  # as text it would be a bare count of some unit
        column = pa.array(column.to_pandas().dt.total_seconds())
    return column.cast(pa.string())
