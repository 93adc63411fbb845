"""Compiling with numba, cached on disk."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from emulator.common.limits import MOST_ANTENNAS

Function = TypeVar("Function", bound=Callable[..., Any])

VECTOR, MATRIX = MOST_ANTENNAS, MOST_ANTENNAS**2  # entries of scratch space

# No fastmath: with it, a kernel rounds one way when freshly compiled and another when loaded from
# the cache, and the solver turns that into different schedules for the same seed.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled on its first call, and cached."""
    # numba's cache notices a change to the function's own file, but not to a file that it calls
    # into. Naming the cache entry after all of those keeps stale code from running.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    compile_cached = numba.njit(cache=True, **_OPTIONS)
    try:
        return cast(Function, compile_cached(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        numba.config.CACHE_DIR = _private_folder()
        return cast(Function, compile_cached(function))


def inner(function: Function) -> Function:
    """A function that only kernels call. It allocates nothing, so it counts no references."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """A small inner function, which becomes part of its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


@cache
def size_token(antennas: int) -> Sized:
    """Something of length M, to pass to a kernel.

    A tuple's length is part of its type, so the compiler knows M and unrolls the loops over
    antennas. That pays only for short loops; all larger M share one compilation.
    """
    return (0,) * antennas if antennas <= 4 else np.empty(antennas)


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


def _private_folder() -> str:
    """Cached code is run, so it must be where nobody else can write."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"beamcast-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    return str(folder) if found.st_uid == user and not found.st_mode & 0o077 else tempfile.mkdtemp()


@cache
def _digest(folder: Path) -> str:
    package = folder.parent if folder.name == "kernels" else folder  # constants come from there
    sources = [*sorted(Path(__file__).parent.glob("*.py")), *sorted(package.rglob("*.py"))]
    text = b"".join(path.read_bytes() for path in sources)
    return hashlib.sha256(b"%d %b" % (MOST_ANTENNAS, text)).hexdigest()[:8]
