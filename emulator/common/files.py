"""Opening the files that users bring."""

import codecs
import gzip
import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from emulator.common.errors import InputError

_MARKS = (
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


def read_text(path: Path) -> str:
    """A whole text file, in UTF-8 or in the encoding that its byte-order mark gives."""
    with open_input(path) as stream:
        data = stream.read()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        position = error.start
    else:
        position = text.find("\0")
        if position < 0:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    line = data.count(b"\n", 0, position) + 1
    raise InputError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.")


def sha256(path: Path) -> str:
    with open_input(path, unpack=False) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
