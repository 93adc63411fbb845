"""Telling of an exception in the user's own code."""

import inspect
import sysconfig
import traceback
from pathlib import Path
from types import CodeType

from emulator.common.errors import InputError

_OURS = Path(__file__).resolve().parents[1]


class NeverRunError(InputError):
    """A function has `yield` or is `async`, so calling it does nothing."""

    def __init__(self, code: CodeType) -> None:
        why = "has `yield`" if code.co_flags & inspect.CO_GENERATOR else "is `async`"
        super().__init__(
            f"`{code.co_name}` {why}, so its code would never run. Make it a plain function; an "
            "application waits with node.after(seconds, callback)."
        )
        self.place = f"{code.co_filename}, line {code.co_firstlineno}"


def check_runs_at_once(function: object) -> None:
    code = getattr(function, "__code__", None)
    waits = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
    if code and code.co_flags & waits:
        error = NeverRunError(code)
        raise InputError(f"{error.place}: {error}")


def check_has_run(result: object) -> None:
    """result: of a call of the user's code."""
    if inspect.isgenerator(result):
        raise NeverRunError(result.gi_code)
    if inspect.isasyncgen(result):
        raise NeverRunError(result.ag_code)
    if inspect.iscoroutine(result):
        result.close()  # or Python would warn too
        raise NeverRunError(result.cr_code)


def place_of(error: BaseException) -> str:
    """The user's file and line: the innermost that is neither beamcast's nor a library's."""
    if isinstance(error, NeverRunError):
        return error.place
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
