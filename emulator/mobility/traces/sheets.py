"""Parquet and text tables behind one face: a header, and rows of text."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from emulator.common.errors import InputError
from emulator.common.units import finite
from emulator.inputs.files import open_input
from emulator.inputs.spreadsheet import Layout, Spreadsheet
from emulator.mobility.headers import SUMO_ORDER, find_layout
from emulator.mobility.traces.source import TraceFile
from emulator.mobility.traces.vissim import VissimSheet

ROLES = ("time", "id", "x", "y")


class Sheet(Protocol):
    header: list[str]

    def rows(self, needed: int) -> Iterator[tuple[int, list[str]]]: ...
    def fault(self, line: int, message: str) -> InputError: ...
    def settle_decimal(self, columns: Sequence[int]) -> None: ...
    def standard(self, cell: str, line: int) -> str: ...
    def number(self, cell: str, line: int) -> float: ...


def open_sheet(file: TraceFile, kind: str) -> Sheet:
    if kind == "parquet":
        return ParquetSheet(file.path, file.style.names)
    if kind == "vissim":
        return VissimSheet(file)

    def layout(lines: Iterator[str]) -> Layout:
        if kind != "one":
            return find_layout(file.path, lines, ROLES, file.style)
        # The ONE's first line holds the ranges of time, x and y. Its rows may end in a height.
        data = (row for row in enumerate(lines, start=1) if row[1].strip() and row[1][0] != "#")
        (ranges, _), (_, first) = next(data, (0, "")), next(data, (0, ""))
        has_height = len(first.split()) > len(ROLES)
        return Layout(ranges, " ", [*ROLES, "z"] if has_height else [*ROLES])

    return Spreadsheet(file.path, layout, file.style.encoding, file.style.decimal)


class ParquetSheet:
    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self.path = path
        self.header: list[str] = next(self._read())
        if names:
            self.header = [*names, *[""] * len(self.header)][: len(self.header)]
        elif self.header == [""] * len(SUMO_ORDER):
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
