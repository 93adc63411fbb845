"""Finding SUMO's programs, and running them so that they end when beamcast does."""

import ctypes
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from emulator.common.errors import InputError

_SET_PARENT_DEATH_SIGNAL = 1  # an operation of Linux's prctl


class Program(NamedTuple):
    path: Path
    home: str | None

    @property
    def identity(self) -> tuple[str, int, int]:
        built = self.path.stat()
        return str(self.path), built.st_size, built.st_mtime_ns

    def output(self, arguments: Sequence[str], config: Path) -> bytes:
        with self.running(arguments, config) as stream:
            return stream.read()

    @contextmanager
    def running(self, arguments: Sequence[str], config: Path) -> Iterator[IO[bytes]]:
        """Its standard output, in the configuration's folder. Close that to stop it early."""
        environment = {**os.environ, "SUMO_HOME": self.home} if self.home else None
        with (
            tempfile.TemporaryFile() as errors,
            subprocess.Popen(
                [self.path, *arguments],
                cwd=config.parent,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
                preexec_fn=dying_with_us(),
                start_new_session=True,  # Ctrl-C is for beamcast to deal with
            ) as process,
        ):
            assert process.stdout
            try:
                yield process.stdout
                if not process.stdout.closed and process.wait():
                    killed = f"It was killed by signal {-process.returncode}."
                    words = killed if process.returncode < 0 else last_words(errors)
                    raise InputError(f"{config}: SUMO stopped. {words}")
            finally:
                process.kill()


def last_words(errors: IO[bytes]) -> str:
    """What SUMO wrote to this file, from its first error on."""
    errors.seek(0)
    said = errors.read().decode(errors="replace")
    return " ".join(said[max(0, said.find("Error")) :].split())[:400]


def dying_with_us() -> Callable[[], object] | None:
    """Even after kill -9. Elsewhere than on Linux, it ends at its next write to the closed pipe."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)


def find_program(name: str = "sumo") -> Program:
    """The one from the `sumo` extra; else that in SUMO_HOME; else the one on the path."""
    package = importlib.util.find_spec("sumo")
    homes = [*(package.submodule_search_locations or () if package else ()), os.getenv("SUMO_HOME")]
    for home in filter(None, homes):
        if program := shutil.which(name, path=Path(home, "bin")):
            return Program(Path(program).absolute(), home)
    if program := shutil.which(name):
        return Program(Path(program).absolute(), None)
    raise InputError(
        f'model = "sumo" needs SUMO, and its program {name} is not found. Install it with: pip '
        "install eclipse-sumo (beamcast's extra `sumo`), or set SUMO_HOME to your own."
    )
