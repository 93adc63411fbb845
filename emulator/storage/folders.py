"""Claiming an output folder without harming what is in it."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path, PurePath
from typing import Any

from emulator.common.errors import InputError
from emulator.inputs.archive import COPIES_FOLDER, find_unchanged, hashes_of
from emulator.storage.locking import locked
from emulator.storage.tables import (
    CHANNELS_FOLDER,
    COMPARISON_FILE,
    CURVES_FILE,
    PAGE_FILE,
    POINTS_FOLDER,
    RECORDING_FILE,
    RUN_FILE,
    SUMMARY_FILE,
    SWEEP_FILE,
    SWEEP_TABLES,
    all_columns,
    table_file,
)
from emulator.storage.targets import is_signed, refusing_unwritable

SWEEP_ENTRIES = (POINTS_FOLDER, *SWEEP_TABLES, CURVES_FILE, SWEEP_FILE)


def run_entries() -> list[str]:
    return [RUN_FILE, SUMMARY_FILE, CHANNELS_FOLDER, COPIES_FOLDER, *map(table_file, all_columns())]


def slug(text: str) -> str:
    """Text that is safe as one folder's name."""
    safe = "".join(char if char.isalnum() or char in "-_.+" else "_" for char in text)
    return safe.strip("._")[:80] or "_"


@contextmanager
def claim_folder(
    out: str | os.PathLike[str] | None,
    name: str,
    entries: Sequence[str],
    force: bool,
    inputs: Iterable[Path] = (),
) -> Iterator[Path]:
    """A locked output folder in which `entries`, as relative paths, are free to be written.

    inputs: the files that are about to be read, which must not be cleared away.
    """
    with ExitStack() as locks:
        with refusing_unwritable():
            folder = _new_folder(name) if out is None else Path(out)
            if folder.exists() and not folder.is_dir():
                raise InputError(f"{folder} is a file. Give -o a folder.")
            folder.mkdir(parents=True, exist_ok=True)
            locks.enter_context(locked(folder))
            if not os.access(folder, os.W_OK):
                raise InputError(f"{folder} cannot be written to. Choose another folder.")
            if any(folder.iterdir()) and not force:
                raise InputError(
                    f"{folder} is not empty. Choose another folder, or add --force to replace "
                    "the beamcast results in it."
                )
            _clear(folder, entries, inputs)
            for inner in dict.fromkeys((folder / entry).parent for entry in entries):
                if inner != folder:
                    inner.mkdir(exist_ok=True)
                    locks.enter_context(locked(inner))
        yield folder


def _new_folder(name: str) -> Path:
    stem = f"{slug(name)}-{datetime.now():%Y%m%d-%H%M%S}"
    Path("runs").mkdir(exist_ok=True)
    for attempt in count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir()
            break
        except FileExistsError:
            continue
    return folder


def _clear(folder: Path, entries: Iterable[str], inputs: Iterable[Path]) -> None:
    own = _own_paths(folder)
    for file in {file.resolve() for file in inputs} & {path.resolve() for path in own}:
        raise InputError(f"{folder} holds this run's input {file.name}. Choose another folder.")
    for entry in entries:
        for path in (folder / entry, (folder / entry).parent):
            in_the_way = path.exists() if path == folder / entry else path.is_file()
            if in_the_way and path not in own:
                raise InputError(
                    f"{path} is in the way and is not a beamcast result, so --force leaves it. "
                    "Move it, or choose another folder."
                )
    for path in own:
        if path.name == RUN_FILE and path.parent != folder:
            with locked(path.parent):  # refused if another process is playing into it
                pass
    for path in own:
        if not path.is_dir():
            path.unlink(missing_ok=True)
        elif not path.is_symlink() and not any(path.iterdir()):
            path.rmdir()


def _own_paths(folder: Path) -> list[Path]:
    """What beamcast wrote in a folder. Contents come before their folder, and markers last."""
    paths = [folder / PAGE_FILE] if is_signed(folder / PAGE_FILE) else []
    if comparison := _marker(folder / COMPARISON_FILE):
        for label in comparison.get("runs", ()):
            if label == slug(label) and not (folder / label).is_symlink():
                paths += [*_own_paths(folder / label), folder / label]
        paths.append(folder / COMPARISON_FILE)
    if _marker(folder / SWEEP_FILE):
        paths += (folder / POINTS_FOLDER).glob("*point-*.json*")
        paths += [folder / name for name in SWEEP_ENTRIES]
    if run := _marker(folder / RUN_FILE):
        paths += _copies(folder, run)
        if "live" in run:
            paths.append(folder / RECORDING_FILE)
        patterns = {table_file(table): "*part-*.parquet*" for table in all_columns()}
        for name, pattern in {**patterns, CHANNELS_FOLDER: "*frame-*.npz*"}.items():
            paths += [*(folder / name).glob(pattern), folder / name]
        paths += [folder / SUMMARY_FILE, folder / RUN_FILE]
    return paths


def _copies(folder: Path, run: dict[str, Any]) -> list[Path]:
    """Of the run's inputs, with their folders. If one has been edited, they are the user's now."""
    places = {name: PurePath(place) for name, place in run.get("input_places", {}).items()}
    copies = {
        name: place
        for name, place in places.items()
        if place.parts[:1] == (COPIES_FOLDER,) and ".." not in place.parts
    }
    for name, copy in copies.items():
        if (folder / copy).exists() and not find_unchanged([folder / copy], hashes_of(name, run)):
            return []
    inner = {path for copy in copies.values() for path in (copy, *copy.parents[:-1])}
    return [folder / path for path in sorted(inner, reverse=True)]


def _marker(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) and content.get("tool") == "beamcast" else None
