"""Compiling with numba, cached on disk."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on its first call."""
    # numba's cache notices a change to the function's own file, but not to a file that it calls
    # into. Naming the cache entry after the whole package keeps stale code from running.
    function.__qualname__ += "_" + _folder_digest(Path(inspect.getfile(function)).parent)
    # No fastmath: with it, a kernel rounds one way when freshly compiled and another when loaded
    # from the cache, and the solver turns that into different schedules for the same seed.
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))


@contextmanager
def watching_compiler(on_compile: Callable[[], None]) -> Iterator[None]:
    """Call `on_compile` whenever a kernel is not in the cache and has to be compiled."""

    class Watcher(event.Listener):  # type: ignore[misc]
        def on_start(self, _: event.Event) -> None:
            on_compile()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Watcher()):
        yield


@cache
def _folder_digest(folder: Path) -> str:
    package = folder.parent if folder.name == "kernels" else folder  # constants come from there
    sources = [Path(__file__), *sorted(package.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
