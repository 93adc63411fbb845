"""A process with libsumo in it, and stand-ins through which its objects are used from here."""

import builtins
import importlib.util
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from emulator.common.errors import InputError
from emulator.mobility.sumo.programs import dying_with_us, last_words

_SERVER = Path(__file__).with_name("server.py")
_EXCEPTIONS = ("TraCIException", "FatalTraCIError")
_CLOCKS = ("start", "load", "loadState", "close", "switch", "step", "simulationStep", "executeMove")
_INSTALL = "In beamcast's folder, run: pip install --upgrade '.[sumo]'"


class SumoStoppedError(InputError):
    """SUMO has crashed, or has met an error that it cannot go on after."""


def check_installed() -> None:
    if importlib.util.find_spec("libsumo") is None:
        raise InputError(
            "mobility.live = true needs the packages libsumo and eclipse-sumo, which are "
            f"beamcast's extra `sumo`. {_INSTALL}"
        )
    versions = {}
    for package in ("libsumo", "traci", "eclipse-sumo"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = ".".join(metadata.version(package).split(".")[:2])
    if len(set(versions.values())) > 1:
        listed = ", ".join(f"{package} {version}" for package, version in versions.items())
        # The newest may not be out for all of them.
        oldest = min(versions.values(), key=lambda version: [*map(int, version.split("."))])
        wanted = " ".join(f"'{package}=={oldest}.*'" for package in versions)
        raise InputError(
            f"SUMO's packages must have one version, and these are {listed}. "
            f"Run: pip install {wanted}"
        )


@contextmanager
def connect(config: Path) -> Iterator["Connection"]:
    """To a new process in the configuration's folder."""
    # libsumo brings its own data, and another version's would give obscure errors.
    brings_data = importlib.util.find_spec("sumo_data") is not None
    environment = {k: v for k, v in os.environ.items() if not (brings_data and k == "SUMO_HOME")}
    with tempfile.TemporaryFile("a+b") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", _SERVER],
            cwd=config.parent,
            env={**environment, "LIBSUMO_AS_TRACI": "quiet", "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            preexec_fn=dying_with_us(),
            start_new_session=True,  # Ctrl-C is for the run to deal with
        )
        connection = Connection(config, process, errors)
        try:
            yield connection
        finally:
            connection.stopped = "this SUMO has been closed. In an application, use node.sumo."
            process.kill()
            with suppress(OSError), process:
                pass


class Connection:
    def __init__(self, config: Path, process: "subprocess.Popen[bytes]", errors: IO[bytes]) -> None:
        self._config, self._process, self._errors = config, process, errors
        self.released: list[int] = []  # the handles that nothing here stands for any more
        # Gets "vehicle" or "person" and the name, as the user's code removes one.
        self.on_removal: Callable[[str, str], None] = lambda *_: None
        self._recorded: list[bytes] | None = None
        self.stopped: str | None = None
        self.libsumo: Any = Remote(self, 0, is_fixed=True)
        self.traffic: Any = Remote(self, 1, is_fixed=True)

    def ask(self, operation: str, *arguments: Any) -> Any:
        released, self.released = self.released, []
        _Request(request := BytesIO()).dump((released, operation, arguments))
        if self._recorded is not None:
            self._recorded.append(request.getvalue())
        return self._exchange(request.getvalue())

    @contextmanager
    def recording(self) -> Iterator[list[bytes]]:
        """The requests that are made meanwhile, to be repeated to a SUMO that was started alike."""
        self._recorded = []
        yield self._recorded
        self._recorded = None

    def repeat(self, requests: Iterable[bytes]) -> None:
        for request in requests:
            with suppress(Exception):  # as the user's code did the first time, or it had stopped
                self._exchange(request)

    def _exchange(self, request: bytes) -> Any:
        if self.stopped:
            raise SumoStoppedError(self.stopped)
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers  # noqa: PT018
        try:
            requests.write(request)
            requests.flush()
            failure, answer, removed = _Answer(answers, self).load()
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise self.stop(self._cause_of_death()) from None
        if removed:
            self.on_removal(*removed)
        if failure == "FatalTraCIError":
            raise self.stop(answer)
        if failure:
            raise _exception(failure)(answer)
        return answer

    def stop(self, cause: str) -> SumoStoppedError:
        said = last_words(self._errors)
        detail = (
            said if said and cause in (*said.split(": "), "Process Error") else f"{cause} {said}"
        )
        self.stopped = f"{self._config}: SUMO stopped. {' '.join(detail.split())}"
        return SumoStoppedError(self.stopped)

    def _cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        if (code := self._process.returncode or 0) < 0:
            return f"Its process crashed or was killed ({signal.Signals(-code).name})."
        return "Its process ended."


class Remote:
    """Stands for an object in SUMO's process: a module, a function, or something that one gave."""

    def __init__(self, connection: Connection, handle: int, is_fixed: bool) -> None:
        """is_fixed: whether it is part of the interface, and so need be looked up only once."""
        vars(self).update(_connection=connection, _handle=handle, _is_fixed=is_fixed)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name != "__version__":
            raise AttributeError(name)
        if name in _EXCEPTIONS:
            return _exception(name)
        if name in _CLOCKS and self._is_fixed and self is not self._connection.traffic:
            raise InputError(f"node.sumo has no `{name}`: beamcast starts, steps and closes SUMO.")
        found = self._connection.ask("get", self, name)
        if self._is_fixed and (not isinstance(found, Remote) or found._is_fixed):
            vars(self)[name] = found
        return found

    def __setattr__(self, name: str, value: Any) -> None:
        self._connection.ask("set", self, name, value)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._connection.ask("call", self, arguments, keywords)

    def __repr__(self) -> str:
        return str(self._connection.ask("repr", self))

    def __dir__(self) -> Iterable[str]:
        return list(self._connection.ask("dir", self))

    def __del__(self) -> None:
        self._connection.released.append(self._handle)


class _Request(pickle.Pickler):
    def persistent_id(self, value: Any) -> str | None:
        return str(value._handle) if isinstance(value, Remote) else None

    def reducer_override(self, value: Any) -> Any:
        """libsumo takes no NumPy numbers, and its process knows none of the user's classes."""
        if isinstance(value, type):
            return NotImplemented
        plain = value.tolist() if hasattr(value, "tolist") else value
        kinds: tuple[Any, ...] = (bool, int, float, str, tuple, list)
        for kind in kinds:
            if isinstance(plain, kind):
                return kind, (kind(plain),)
        raise TypeError(f"SUMO takes numbers, strings and lists of them, not {value!r:.60}")


class _Answer(pickle.Unpickler):
    def __init__(self, stream: IO[bytes], connection: Connection) -> None:
        super().__init__(stream)
        self._connection = connection

    def persistent_load(self, handle: str) -> Remote:
        return Remote(self._connection, int(handle.rstrip("!")), handle.endswith("!"))


def _exception(name: str) -> type[Exception]:
    if name in _EXCEPTIONS:
        from traci import exceptions  # slow to import

        found: type[Exception] = getattr(exceptions, name)
        return found
    return getattr(builtins, name, RuntimeError)
