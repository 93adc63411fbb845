"""Telling of an exception in the user's own code."""

import sysconfig
import traceback
from pathlib import Path

from emulator.common.errors import InputError

_OURS = Path(__file__).resolve().parents[1]


def place_of(error: BaseException) -> str:
    """The user's file and line: the innermost that is neither beamcast's nor a library's."""
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    calls = [
        call
        for call in traceback.extract_tb(error.__traceback__)
        if not Path(call.filename).is_relative_to(_OURS) or "bundled" in Path(call.filename).parts
    ]
    own = [call for call in calls if not call.filename.startswith((*libraries, "<frozen"))]
    # If all of them are installed, the user's package is the one that beamcast called.
    found = own[-1:] or calls[:1]
    return f"{found[0].filename}, line {found[0].lineno}" if found else "your class"


def worded(error: BaseException) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}".strip(": ")
