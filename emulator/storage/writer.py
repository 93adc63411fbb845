"""Writing a run's folder as the run goes."""

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from emulator.storage.parts import arrow_schema
from emulator.storage.tables import channel_file, table_file

VALUES_PER_PART = 250_000  # this is what bounds a long run's memory
PART_EVERY_S = 3.0  # and this, how much work a crash can cost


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


class Words(NamedTuple):
    """A column of text, as places in a list."""

    places: Any
    words: Sequence[str]


# Arrays or Words, with NaN for null. A table with columns of its own comes as Arrow's.
Columns: TypeAlias = Mapping[str, Any] | pa.Table


class TableWriter:
    """Stores each table as a folder of numbered parts."""

    def __init__(self, folder: Path, tables: Sequence[str]) -> None:
        self.folder, self.frames = folder, 0  # that are on disk
        self._schemas = {table: arrow_schema(table) for table in tables}
        self._parts, self._due = 0, time.monotonic() + PART_EVERY_S

    def begin(self) -> None:
        """Empty tables, so that there is always something to open."""
        for table, schema in self._schemas.items():
            with writing(self._path(table, 0)) as draft:
                pq.write_table(schema.empty_table(), draft)

    def _path(self, table: str, part: int) -> Path:
        return self.folder / table_file(table) / f"part-{part:06d}.parquet"

    def is_due(self, values: int) -> bool:
        """values: how many are waiting to be stored."""
        return values >= VALUES_PER_PART or time.monotonic() >= self._due

    def add_channels(self, frame: int, arrays: Mapping[str, Any]) -> None:
        with writing(self.folder / channel_file(frame)) as draft, draft.open("wb") as stream:
            np.savez_compressed(stream, **arrays)

    def write(self, tables: Mapping[str, Columns], provisional: Mapping[str, Columns]) -> None:
        """A part of every table. Provisional rows go in the part after it, until that is written.

        Nothing gets its name before all is on disk, and then `frames` is last. So a full disk
        changes nothing, and a frame that is in `frames` is in every table.
        """
        for table, columns in tables.items():
            if isinstance(columns, pa.Table) and columns.schema != self._schemas[table]:
                self._widen(table, columns.schema)
        parts = [(table, self._parts, tables.get(table)) for table in self._schemas]
        parts[1:1] = [(table, self._parts + 1, columns) for table, columns in provisional.items()]
        with ExitStack() as drafts:  # which names them in reverse order
            for table, number, columns in parts:
                schema = self._schemas[table]
                texts = [field.name for field in schema if field.type == pa.string()]
                draft = drafts.enter_context(writing(self._path(table, number)))
                pq.write_table(_as_table(columns, schema), draft, use_dictionary=texts)
        self.frames += len(tables["frames"]["frame"]) if "frames" in tables else 0
        self._parts, self._due = self._parts + 1, time.monotonic() + PART_EVERY_S

    def finish(self) -> None:
        """Returns once all that was given to `write` is on disk."""

    def _widen(self, table: str, schema: pa.Schema) -> None:
        """Give the stored parts the new columns too. Readers go by the first, so that is first."""
        for number in range(self._parts):
            part = pq.read_table(path := self._path(table, number))
            columns = [
                part[field.name].cast(field.type, safe=False)
                if field.name in part.column_names
                else pa.nulls(len(part), field.type)
                for field in schema
            ]
            with writing(path) as draft:
                pq.write_table(pa.Table.from_arrays(columns, schema=schema), draft)
        self._schemas[table] = schema


class BackgroundWriter(TableWriter):
    """Writes in a thread of its own, so that a run in real time need not wait for the disk."""

    def __init__(self, folder: Path, tables: Sequence[str]) -> None:
        super().__init__(folder, tables)
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] = self._thread.submit(lambda: None)

    def is_due(self, values: int) -> bool:
        """Only if the disk falls far behind does the run wait for it."""
        return super().is_due(values) if self._writing.done() else values > 4 * VALUES_PER_PART

    def write(self, tables: Mapping[str, Columns], provisional: Mapping[str, Columns]) -> None:
        self.finish()
        self._writing = self._thread.submit(super().write, tables, provisional)

    def finish(self) -> None:
        self._writing.result()


def _as_table(columns: Columns | None, schema: pa.Schema) -> pa.Table:
    if isinstance(columns, pa.Table):
        return columns
    arrays = [_to_arrow(columns[field.name] if columns else [], field.type) for field in schema]
    return pa.Table.from_arrays(arrays, schema=schema)


def _to_arrow(column: Any, kind: pa.DataType) -> pa.Array:
    if isinstance(column, Words):
        return pa.array(column.words, kind).take(_to_arrow(column.places, pa.int64()))
    return pa.array(column, from_pandas=True).cast(kind)
