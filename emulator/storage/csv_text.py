"""Tables as CSV that a spreadsheet can open without running anything."""

import csv as plain_csv
import io
import json
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

_FORMULA = r"^(\s*[=+\-@]|[\t\r'])"
_NUMBER = r"^[+-]?\d+(\.\d+)?$"


def write_csv(path: Path, schema: pa.Schema, parts: Iterable[pa.Table], marked: bool) -> None:
    """marked: start with a byte-order mark, without which Excel garbles all but ASCII."""
    with path.open("wb") as stream:
        stream.write(_header(schema.names).encode("utf-8-sig" if marked else "utf-8"))
        for part in parts:
            safe = pa.table([_as_text(column) for column in part.columns], names=schema.names)
            csv.write_csv(safe, stream, csv.WriteOptions(include_header=False))


def _header(names: list[str]) -> str:
    """An application's columns may have any names."""
    line = io.StringIO()
    plain_csv.writer(line, lineterminator="\n").writerow(_as_text(pa.array(names)).to_pylist())
    return line.getvalue()


def write_small_csv(path: Path, table: pd.DataFrame) -> None:
    """Slower than `write_csv`, but 1.0 stays a float for whoever reads it."""
    texts = [name for name in table if pd.api.types.is_string_dtype(table[name].dtype)]
    safe = {name: _as_text(pa.array(table[name].astype("string"))).to_pylist() for name in texts}
    text = table.assign(**safe).to_csv(index=False, lineterminator="\n")  # type: ignore[arg-type]
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """What would be taken for a formula gets an apostrophe, and so does what starts with one.

    Bytes become hexadecimal digits after 0x, and a list becomes JSON.
    """
    if pa.types.is_binary(column.type) or pa.types.is_list(column.type):
        return pa.array(map(_spelled_out, column.to_pylist()), pa.string())
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column
    risky = pc.match_substring_regex(column, _FORMULA)
    if not pc.any(risky).as_py():
        return column
    risky = pc.and_not(risky, pc.match_substring_regex(column, _NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(column, 0, 0, "'"), column)


def _spelled_out(value: bytes | list[float] | None) -> str | None:
    if isinstance(value, bytes):
        return f"0x{value.hex()}"
    return None if value is None else json.dumps(value)
