"""Opening the files that users bring."""

import codecs
import gzip
import hashlib
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import BufferedIOBase, BufferedReader, RawIOBase, TextIOWrapper
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, cast

from emulator.common import limits
from emulator.common.errors import InputError, warn
from emulator.inputs.cache import is_large, remembered, stamp_of

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def open_input(path: Path, unpack: bool = True) -> Iterator[BufferedIOBase]:
    """The file's bytes, unpacked on the way if it is gzipped, whatever its name."""
    try:
        with path.open("rb") as raw:
            packed = raw.peek(2)[:2] == b"\x1f\x8b"
            _check_size(path, os.fstat(raw.fileno()).st_size)
            yield BufferedReader(_Unpacked(path, raw), 1 << 16) if packed and unpack else raw
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def _check_size(path: Path, size: int) -> None:
    if size > limits.MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path} is larger, unpacked, than the limit of "
            f"{limits.MOST_UNPACKED_BYTES / 1e9:g} GB. Cut out the part that you need."
        )


class _Unpacked(RawIOBase):
    """Gzip does not say beforehand how much it holds, so that is watched on the way."""

    def __init__(self, path: Path, packed: BinaryIO) -> None:
        self._path, self._packed, self._gzip = path, packed, gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count, size = self._gzip.readinto(buffer), self._gzip.tell()
        _check_size(self._path, size)
        if size > max(limits.PACKING_FREE_BYTES, limits.MOST_PACKING * self._packed.tell()):
            raise InputError(
                f"{self._path} unpacks to more than the limit of {limits.MOST_PACKING} times its "
                "size. If it is sound, unpack it yourself."
            )
        return count


def read_head(path: Path) -> str:
    """The start of a file, good enough to tell its format by."""
    with open_input(path) as stream:
        head = stream.read(1 << 18)
    return head.decode(marked_encoding(head) or "latin-1", errors="replace")


def detect_encoding(path: Path, remedy: str) -> str:
    """By byte-order mark; else UTF-8 if all of it is; else Western European, with a warning."""
    with open_input(path) as stream:
        if marked := marked_encoding(stream.read(_BLOCK)):
            return marked
    encoding = next((name for name in ("utf-8", "cp1252") if _decodes(path, name)), "latin-1")
    if encoding != "utf-8":
        warn(
            f"{path} is not UTF-8, and is read as Western European. If names look wrong, {remedy}."
        )
    return encoding


def _decodes(path: Path, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    with open_input(path) as stream, suppress(UnicodeDecodeError):
        while block := stream.read(_BLOCK):
            decoder.decode(block)
        decoder.decode(b"", final=True)
        return True
    return False


def marked_encoding(head: bytes) -> str | None:
    """What a byte-order mark says or, in UTF-16 without one, the zero in every other byte."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high in (("utf-16-le", head[1:200:2]), ("utf-16-be", head[0:200:2])):
        if high.count(0) > 0.8 * len(high) > 0 and any(head[:200]):
            return encoding
    return None


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """Each with a plain newline at its end, if it had any."""
    number = 0
    with open_input(path) as stream:
        try:
            text = TextIOWrapper(cast(BinaryIO, stream), encoding)
            most = limits.MOST_LINE_CHARACTERS
            for number, line in enumerate(iter(partial(text.readline, most), ""), start=1):
                if len(line) == most:
                    raise InputError(
                        f"{path}, line {number}: longer than the limit of {most} characters. "
                        "Is the file damaged?"
                    )
                if "\0" in line:
                    raise InputError(
                        f"{path}, line {number}: this is not text. Is the file damaged?"
                    )
                yield line.removeprefix("\ufeff") if number == 1 else line
        except UnicodeError:
            raise InputError(
                f"{path}, line {number + 1} or later: not {encoding} text. Save it as UTF-8."
            ) from None


def unfinished(path: Path, line: int) -> None:
    warn(f"{path}, line {line}: the last line has no ending. Check that it was not cut short.")


def read_text(path: Path) -> str:
    with open_input(path) as stream:
        sizes = accumulate(map(len, iter(partial(stream.read, 1 << 16), b"")))
        if any(size > limits.MOST_TEXT_BYTES for size in sizes):
            raise InputError(
                f"{path} is larger than the limit of {limits.MOST_TEXT_BYTES / 1e6:g} MB for a "
                "scenario or an algorithm. A trace goes after --trace."
            )
    return "".join(read_lines(path, detect_encoding(path, "save it as UTF-8")))


def sha256(path: Path) -> str:
    if is_large(path):
        return remembered(("sha256", stamp_of(path)), path, lambda: _sha256(path))
    return _sha256(path)


def _sha256(path: Path) -> str:
    with open_input(path, unpack=False) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
