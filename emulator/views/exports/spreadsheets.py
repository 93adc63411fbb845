"""Every table as CSV."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import pandas as pd

from emulator.common.errors import InputError
from emulator.measures.catalogue import flat_summary
from emulator.results.reading import Comparison, Run, Sweep
from emulator.storage.csv_text import write_csv, write_small_csv
from emulator.storage.parts import Parts, part_files, read_part, stored_schema
from emulator.storage.targets import refusing_unwritable
from emulator.storage.writer import write_json, writing

LIST_FILE = "export.json"  # names the files of an export, which are all that --force may replace

Writers = dict[str, Callable[[Path], None]]


def write_tables(results: Run | Comparison | Sweep, out: Path, force: bool) -> None:
    writers = _writers(results)
    with refusing_unwritable():
        _make_room(out, list(writers), force)
        write_json(out / LIST_FILE, {"tool": "beamcast", "files": list(writers)})
    for name, write in writers.items():
        with writing(out / name) as draft:
            write(draft)


def _writers(results: Run | Comparison | Sweep) -> Writers:
    if isinstance(results, Sweep):
        return _small(results=results.results, summary=results.summary, failures=results.failures)
    if isinstance(results, Run):
        writers: Writers = {f"{name}.csv": partial(_log, results, name) for name in results.tables}
        return writers | _small(summary=pd.DataFrame([flat_summary(results.summary)]))
    rows = [{"run": label, **flat_summary(run.summary)} for label, run in results.runs.items()]
    writers = _small(
        summary=pd.DataFrame(rows),
        differences=results.differences,
        packet_differences=results.packet_differences,
        frame_differences=results.frame_differences,
    )
    for label, run in results.runs.items():
        writers |= {f"{label}/{name}": write for name, write in _writers(run).items()}
    return writers


def _small(**tables: pd.DataFrame) -> Writers:
    return {
        f"{name}.csv": partial(write_small_csv, table=t) for name, t in tables.items() if len(t)
    }


def _log(run: Run, name: str, path: Path) -> None:
    plain = all(
        "".join(part["node"].unique()).isascii() for part in Parts(run.path, "nodes", ["node"])
    )
    plain &= name != "application"  # whose text may be anything
    write_csv(
        path, stored_schema(run.path, name), map(read_part, part_files(run.path, name)), not plain
    )


def _make_room(out: Path, names: list[str], force: bool) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give -o a folder for the CSV files.")
    if out.exists() and any(out.iterdir()) and not force:
        raise InputError(
            f"{out} is not empty. Choose another folder, or add --force to replace an earlier "
            "export in it."
        )
    own: list[Path] = []
    with suppress(OSError, ValueError, KeyError, TypeError):
        earlier = json.loads((out / LIST_FILE).read_bytes())
        if earlier["tool"] == "beamcast":
            found = {path.relative_to(out).as_posix(): path for path in out.rglob("*.csv")}
            own = [*(found[name] for name in earlier["files"] if name in found), out / LIST_FILE]
    for path in (out / name for name in (*names, LIST_FILE)):
        if os.path.lexists(path) and path not in own:
            raise InputError(
                f"{path} is in the way and is not from an export, so --force leaves it. "
                "Choose another folder."
            )
    for path in own[:-1]:
        path.unlink()
    out.mkdir(parents=True, exist_ok=True)
