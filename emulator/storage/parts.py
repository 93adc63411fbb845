"""A table's Parquet parts, read one at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from emulator.common.errors import InputError
from emulator.storage.tables import all_columns, table_file

_ARROW = {
    "int64": pa.int64(),
    "Int64": pa.int64(),
    "float64": pa.float64(),
    "bool": pa.bool_(),
    "boolean": pa.bool_(),
    "str": pa.string(),
    "object": pa.binary(),
}


@cache
def arrow_schema(table: str) -> pa.Schema:
    """With the note that makes pandas read a column that has nulls as integers, not floats."""
    columns = all_columns()[table]
    example = pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})
    schema = pa.schema([(name, _ARROW[kind]) for name, kind in columns.items()])
    return pa.Table.from_pandas(example, schema, preserve_index=False).schema


def part_files(folder: Path, table: str) -> list[Path]:
    path = folder / table_file(table)
    return [path] if path.is_file() else sorted(path.glob("part-*.parquet"))


def has_table(folder: Path, table: str) -> bool:
    return (folder / table_file(table)).exists()


def stored_schema(folder: Path, table: str) -> pa.Schema:
    """An older run may lack a column, and an application's table has columns of its own."""
    for path in part_files(folder, table)[:1]:
        with refusing_damage(path):
            return pq.read_schema(path)
    return arrow_schema(table)


def read_part(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with refusing_damage(path), pq.ParquetFile(path) as file:
        return file.read(columns, use_threads=False, use_pandas_metadata=True)


class Parts(Sequence[pd.DataFrame]):
    """For tables that may not fit in memory."""

    def __init__(
        self, folder: Path, table: str, columns: Sequence[str], only: str | None = None
    ) -> None:
        """only: a column that must be true."""
        self._files, self._columns, self._only = part_files(folder, table), columns, only

    def __len__(self) -> int:
        return len(self._files)

    def __getitem__(self, number: Any) -> Any:
        if self._only is None:
            return read_part(self._files[number], self._columns).to_pandas(use_threads=False)
        rows = read_part(self._files[number], [*self._columns, self._only])
        return rows.filter(rows[self._only]).to_pandas(use_threads=False)[list(self._columns)]


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowInvalid):
        raise InputError(f"{path} is missing or damaged. Copy it again, or rerun.") from None
