"""What has been worked out from large files, kept on disk. All of it is safe to delete."""

import hashlib
import os
import pickle
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar, cast

from emulator.common import limits
from emulator.common.errors import collected_warnings, warn
from emulator.common.version import VERSION

LARGE_BYTES = 2 * 10**6  # a smaller file is read anew each time
_LAYOUT = 2  # raise it when a class that is kept here changes
_ENTRY = re.compile(r"[0-9a-f]{32}\.kept|.*-[0-9a-f]{20}\.xml\.gz")  # the second are SUMO's
_DRAFT = re.compile(r"tmp\w+\.draft")
_PATH_MARK = "\0"  # stands for the file's path in a warning: a copy has the same entry
_ABANDONED_S = 86_400
_USED_LATELY_S = 3600

Value = TypeVar("Value")


def cache_folder() -> Path:
    home = os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.getenv("BEAMCAST_CACHE") or Path(home, "beamcast")).absolute()


def is_large(path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size >= LARGE_BYTES


def stamp_of(path: Path) -> tuple[object, ...]:
    """It changes with any write, also one that puts back the size and the time of modification."""
    found = path.stat()
    # A second write within one tick of the file system's clock would leave no mark.
    tick_s = 0.02 if found.st_ctime_ns % 10**9 else 2.0
    time.sleep(min(tick_s, max(0, found.st_ctime + tick_s - time.time())))
    return str(path.resolve()), found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def entry_for(key: object) -> Path:
    name = hashlib.sha256(repr((VERSION, _LAYOUT, key)).encode(errors="replace")).hexdigest()[:32]
    return cache_folder() / "traces" / f"{name}.kept"


@contextmanager
def drafting(entry: Path) -> Iterator[Path]:
    """It gets its name when it is whole. Then the entries that were used longest ago make room."""
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(".draft", dir=entry.parent)
    try:
        with open(handle, "wb") as stream:
            yield Path(name)
            os.fsync(stream.fileno())  # or a power cut could leave the name, and a part
        os.replace(name, entry)
    finally:
        Path(name).unlink(missing_ok=True)
    with suppress(OSError):  # another process may be at it too
        _make_room()


@contextmanager
def new_entry(entry: Path) -> Iterator[BinaryIO]:
    with drafting(entry) as draft, draft.open("wb") as stream:
        yield stream


def _make_room() -> None:
    files = [*cache_folder().glob("*"), *cache_folder().glob("traces/*")]
    for draft in (path for path in files if _DRAFT.fullmatch(path.name)):
        if draft.stat().st_mtime < time.time() - _ABANDONED_S:
            draft.unlink()
    entries = [(path.stat(), path) for path in files if _ENTRY.fullmatch(path.name)]
    total = 0
    for number, (own, path) in enumerate(sorted(entries, key=lambda one: -one[0].st_mtime_ns)):
        total += own.st_size
        if number > 2 and total > limits.MOST_CACHED_BYTES:
            path.unlink()


def remembered(key: object, path: Path, make: Callable[[], Value]) -> Value:
    """What `make` gives and warns of for this file. It is called only if the key is new.

    If the file changes meanwhile, or the cache cannot be written to, nothing is kept.
    """
    entry, stamp = entry_for(key), stamp_of(path)
    if kept := _read(entry):
        value, told = kept
    else:
        with collected_warnings() as told:
            value = make()
        told = [text.replace(str(path), _PATH_MARK) for text in told]
        if stamp_of(path) == stamp:
            with suppress(OSError), new_entry(entry) as stream:
                pickle.dump((value, told), stream, pickle.HIGHEST_PROTOCOL)
    for text in told:
        warn(text.replace(_PATH_MARK, str(path)))
    return cast(Value, value)


def _read(entry: Path) -> Any:
    with suppress(Exception):  # it is not there, or is damaged in any of many ways
        kept = pickle.loads(entry.read_bytes())
        mark_used(entry)
        return kept
    return None


def mark_used(entry: Path) -> None:
    """Not at every use: that would look like a change to a process which is reading it."""
    with suppress(OSError):
        if entry.stat().st_mtime < time.time() - _USED_LATELY_S:
            os.utime(entry)
