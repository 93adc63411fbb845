"""What applications log: rows whose columns are known only as they come."""

import sys
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from emulator.common.errors import InputError
from emulator.common.limits import MOST_LOG_COLUMNS
from emulator.storage.tables import APPLICATION_COLUMNS

_NUMBERS = pa.list_(pa.float64())
_TYPES = {
    type(None): pa.null(),
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    bytes: pa.binary(),
    list: _NUMBERS,
}
_WORDS: dict[type, str] = {
    bool: "true or false",
    int: "numbers",
    float: "numbers",
    str: "text",
    bytes: "bytes",
    list: "lists of numbers",
}


class ApplicationLog:
    def __init__(self) -> None:
        self._kinds: dict[str, type] = {"time_s": float, "node": str}
        self._rows: list[dict[str, Any]] = []
        self._bytes = 0

    @property
    def values(self) -> int:
        return len(self._rows) * len(self._kinds) + self._bytes // 100

    def add(self, time_s: float, node: str, values: Mapping[str, Any]) -> int:
        """Returns about how many bytes it takes. A row that is refused changes nothing."""
        row = {name: _plain(name, value) for name, value in values.items()}
        for name in row.keys() & APPLICATION_COLUMNS["application"].keys():
            raise InputError(f"log: every row gets `{name}` by itself. Choose another name.")
        changed = {
            name: self._joint_kind(name, type(value))
            for name, value in row.items()
            if self._kinds.get(name) is not type(value)
        }
        if changed and len(self._kinds.keys() | changed) > MOST_LOG_COLUMNS:
            raise InputError(
                f"log: the table would have more columns than the limit of {MOST_LOG_COLUMNS}. "
                "Put what varies in a value, not in its name."
            )
        self._kinds |= changed
        self._rows.append({"time_s": time_s, "node": node, **row})
        self._bytes += (size := sum(map(sys.getsizeof, row.values())))
        return size

    def _joint_kind(self, name: str, kind: type) -> type:
        before = self._kinds.get(name, type(None))
        if type(None) in (before, kind):
            return kind if before is type(None) else before
        if {before, kind} == {int, float}:
            return float
        raise InputError(
            f"log: the column `{name}` holds {_WORDS[before]}, so it cannot take {_WORDS[kind]}. "
            "Choose another name, or log None."
        )

    def table(self) -> pa.Table:
        """The rows since `clear`, with every column that there has been."""
        columns = {}
        for name, kind in self._kinds.items():
            values = [row.get(name) for row in self._rows]
            if kind is float:  # Arrow refuses a whole number that a float would round
                values = [value if value is None else float(value) for value in values]
            columns[name] = pa.array(values, _TYPES[kind])
        return pa.table(columns)

    def clear(self) -> None:
        self._rows.clear()
        self._bytes = 0


def _plain(name: str, given: Any) -> Any:
    """As one of the types that a column can have, and no longer the caller's to change."""
    value = given.tolist() if hasattr(given, "tolist") else given
    if value is None or type(value) in (bool, float, bytes):
        return value
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, int) and -(2**63) <= value < 2**63:
        return int(value)
    if isinstance(value, bytearray):
        return bytes(value)
    if isinstance(value, tuple | list):
        items = [item.tolist() if hasattr(item, "tolist") else item for item in value]
        if all(isinstance(item, int | float) for item in items):
            return [*map(float, items)]
    raise InputError(
        f"log: {name}={given!r:.60} cannot be stored. A value is a number of up to 64 bits, text, "
        "bytes, True or False, None, or a sequence of numbers."
    )
