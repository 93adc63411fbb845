"""A sweep's folder: a small file for each finished point, and the table made from them."""

import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from emulator.common.errors import InputError
from emulator.common.version import FORMAT_VERSION
from emulator.measures.catalogue import flat_summary
from emulator.results.reading import read_marker
from emulator.storage.csv_text import write_small_csv
from emulator.storage.folders import SWEEP_ENTRIES, claim_folder
from emulator.storage.locking import locked
from emulator.storage.tables import POINTS_FOLDER, SWEEP_FILE, SWEEP_TABLES
from emulator.storage.writer import write_json, writing

Keys = Mapping[str, Any]

TABLE_EVERY_S = 1.0  # the table is rewritten at most this often; a point's own file, at once


class SweepStore:
    def __init__(
        self, out: str | os.PathLike[str] | None, description: dict[str, Any], force: bool
    ) -> None:
        """Looks at the folder, but writes nothing before `filling`."""
        self._out, self._force = out, force
        self._info = {"tool": "beamcast", "format_version": FORMAT_VERSION, **description}
        self._stored: dict[str, dict[str, Any]] = {}
        self._table_due = 0.0
        self.folder = Path(out or "")
        self._resuming = out is not None and not force and (self.folder / SWEEP_FILE).is_file()
        if self._resuming:
            earlier = read_marker(self.folder / SWEEP_FILE)
            if changes := _changes(earlier, self._info):
                raise InputError(
                    f"{self.folder} holds another sweep: {'; '.join(changes)}. Choose another "
                    "folder, or add --force to start again."
                )
            for part in ("inputs", "fixed"):
                self._info[part] = {**earlier[part], **description[part]}
            for path in (self.folder / POINTS_FOLDER).glob("point-*.json"):
                with suppress(ValueError, KeyError):  # a damaged point is run again
                    self._stored[path.stem] = json.loads(path.read_bytes())["summary"]

    def has(self, keys: Keys) -> bool:
        return _point_name(keys) in self._stored

    @staticmethod
    def label(keys: Keys) -> str:
        return " ".join(f"{key}={value}" for key, value in keys.items())

    @contextmanager
    def filling(self, grid: list[dict[str, Any]]) -> Iterator[None]:
        """However it ends, the table then has every point of `grid` that is stored."""
        with ExitStack() as held:
            if self._resuming:
                held.enter_context(locked(self.folder))
            else:
                claim = claim_folder(self._out, self._info["name"], SWEEP_ENTRIES, self._force)
                self.folder = held.enter_context(claim)
            yield from self._fill(grid)

    def _fill(self, grid: list[dict[str, Any]]) -> Iterator[None]:
        self._grid = {_point_name(keys): keys for keys in grid}
        self._info.update(status="running", points=len(grid), failures=[])
        write_json(self.folder / SWEEP_FILE, self._info)
        self._write_table()
        status = "interrupted"
        try:
            yield
            status = "complete"
        finally:
            self._write_table()
            write_json(self.folder / SWEEP_FILE, {**self._info, "status": status})

    def add(self, keys: Keys, summary: dict[str, Any]) -> None:
        name = _point_name(keys)
        write_json(self.folder / POINTS_FOLDER / f"{name}.json", {"keys": keys, "summary": summary})
        self._stored[name] = summary
        if time.monotonic() >= self._table_due:
            self._write_table()

    def add_failure(self, keys: Keys, error: str) -> None:
        self._info["failures"].append({**keys, "error": error})

    def _write_table(self) -> None:
        started = time.monotonic()
        table = pd.DataFrame(_key_columns(list(self._grid.values())), index=list(self._grid))
        done = [name for name in self._grid if name in self._stored]
        figures = pd.DataFrame([flat_summary(self._stored[name]) for name in done], index=done)
        if "frames" in table and done:
            figures = figures.rename(columns={"frames": "frames_played"})
        table = pd.concat([table.loc[done], figures], axis=1).reset_index(drop=True)
        parquet, csv = (self.folder / name for name in SWEEP_TABLES)
        with writing(parquet) as draft:
            table.to_parquet(draft, index=False)
        with writing(csv) as draft:
            write_small_csv(draft, table)
        finished = time.monotonic()
        self._table_due = finished + max(TABLE_EVERY_S, 50 * (finished - started))


def _point_name(keys: Keys) -> str:
    """The same for 1 and 1.0, and for any order of the keys."""
    plain = {k: int(v) if isinstance(v, float) and v.is_integer() else v for k, v in keys.items()}
    return "point-" + hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:20]


def _changes(earlier: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    if set(earlier["keys"]) != set(now["keys"]):
        return [f"it is over {', '.join(earlier['keys'])}"]
    if earlier["version"] != now["version"]:
        return [f"beamcast {earlier['version']} made it"]
    files = [f for f, digest in now["inputs"].items() if earlier["inputs"].get(f, digest) != digest]
    return [f"the content of {file} has changed" for file in files] or [
        f"{key} was {json.dumps(earlier['fixed'].get(key))} and is now {json.dumps(value)}"
        for key, value in now["fixed"].items()
        if earlier["fixed"].get(key, value if key.startswith("variants.") else None) != value
    ]


def _key_columns(grid: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """A column has one type: values that are not all numbers, or all booleans, become text."""
    columns = {}
    for key in grid[0]:
        values = [keys[key] for keys in grid]
        kinds = set(map(type, values))
        columns[key] = values if kinds <= {int, float} or kinds == {bool} else [*map(str, values)]
    return columns
