"""Writing a run's folder as the run goes."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from emulator.results.tables import COLUMNS, arrow_schema, channel_file, table_file

ROWS_PER_PART = 100_000  # over all tables; this is what bounds a long run's memory


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    with writing(path) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A file gets its name only when it is whole. Parquet readers pass over dot files."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class TableWriter:
    """Collects rows, and stores each table as a folder of numbered parts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in COLUMNS}
        self._schemas = {table: arrow_schema(table) for table in COLUMNS}
        self._parts = 0

    def add_row(self, table: str, *values: Any) -> None:
        """One row, in the order of the table's columns."""
        self._rows[table].append(values)

    def add_columns(self, table: str, **columns: Iterable[Any]) -> None:
        ordered = (columns[name] for name in COLUMNS[table])
        plain = (
            column.tolist() if isinstance(column, np.ndarray) else column for column in ordered
        )
        self._rows[table].extend(zip(*plain, strict=True))

    def add_channels(self, frame: int, arrays: Mapping[str, Any]) -> None:
        with writing(self.folder / channel_file(frame)) as draft, draft.open("wb") as stream:
            np.savez_compressed(stream, **arrays)

    def end_frame(self) -> None:
        if sum(map(len, self._rows.values())) >= ROWS_PER_PART:
            self.flush()

    def flush(self) -> None:
        for table, rows in self._rows.items():
            if self._parts and not rows:
                continue
            schema = self._schemas[table]
            columns = zip(*rows, strict=True) if rows else [()] * len(schema)
            arrays = [
                pa.array(column, field.type, from_pandas=True)  # NaN is stored as null
                for column, field in zip(columns, schema, strict=True)
            ]
            path = self.folder / table_file(table) / f"part-{self._parts:06d}.parquet"
            with writing(path) as draft:
                pq.write_table(pa.Table.from_arrays(arrays, schema=schema), draft)
            rows.clear()
        self._parts += 1
