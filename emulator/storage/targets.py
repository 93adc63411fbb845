"""Files made from stored results: pages, figures and exports. None harms a file of the user's."""

import gzip
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emulator.common.errors import InputError
from emulator.storage.writer import writing

# Each such file carries this near its start or, as PDF has it, near its end. Nobody would write
# it in a credit.
SIGNATURE = "beamcast/replaceable-output"
# A capture has no room for it, and is known by an odd limit on a packet's length. The other
# fields say: nanoseconds, version 2.4, radiotap.
PCAP_HEADER = struct.pack("<I2H4I", 0xA1B23C4D, 2, 4, 0, 0, 0x1BEAC, 127)
_WITHIN = 1 << 16


def is_signed(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            ends = stream.read(_WITHIN)
            stream.seek(max(0, path.stat().st_size - _WITHIN))
            tail = stream.read()
        if ends.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                ends = packed.read(_WITHIN)
    except (OSError, EOFError, zlib.error):
        return False
    return SIGNATURE.encode() in ends + tail or ends.startswith(PCAP_HEADER)


@contextmanager
def new_file(out: str | os.PathLike[str], force: bool) -> Iterator[Path]:
    """A draft to write to, which becomes `out` when it is whole."""
    path = Path(out)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give -o the name of a file.")
    if path.exists() and not (path.is_file() and (is_signed(path) or not path.stat().st_size)):
        raise InputError(f"{path} exists and beamcast did not make it. Choose another name.")
    if path.exists() and path.stat().st_size and not force:
        raise InputError(f"{path} exists. Choose another name, or add --force to replace it.")
    with refusing_unwritable():
        path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path.parent} cannot be written to. Choose another place with -o.")
    with writing(path) as draft:
        yield draft


@contextmanager
def refusing_unwritable() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{error.filename} cannot be written to ({error.strerror}). Choose another folder."
        ) from None
