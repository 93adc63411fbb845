"""Opening the files that users bring."""

import codecs
import gzip
import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase, TextIOWrapper
from pathlib import Path
from typing import BinaryIO, cast

from emulator.common.errors import InputError, warn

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
            yield gzip.GzipFile(fileobj=raw) if packed and unpack else raw
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def detect_encoding(path: Path, remedy: str) -> str:
    """By byte-order mark; else UTF-8 if all of it is; else Western European, with a warning."""
    with open_input(path) as stream:
        block = stream.read(_BLOCK)
        if marked := marked_encoding(block):
            return marked
        for encoding in ("utf-8", "cp1252"):
            stream.seek(0)
            decoder = codecs.getincrementaldecoder(encoding)()
            with suppress(UnicodeDecodeError):
                while block := stream.read(_BLOCK):
                    decoder.decode(block)
                decoder.decode(b"", final=True)
                break
        else:
            encoding = "latin-1"
    if encoding != "utf-8":
        warn(
            f"{path} is not UTF-8, and is read as Western European. If names look wrong, {remedy}."
        )
    return encoding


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
            for number, line in enumerate(TextIOWrapper(cast(BinaryIO, stream), encoding), start=1):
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
    return "".join(read_lines(path, detect_encoding(path, "save it as UTF-8")))


def sha256(path: Path) -> str:
    with open_input(path, unpack=False) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
