"""Running a sweep's points on this machine's cores."""

import signal
import tempfile
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import loky

from emulator.building.world import build_world
from emulator.common.errors import InputError
from emulator.common.progress import Progress
from emulator.experiments.points import Point, PointResult, failure, run_point
from emulator.experiments.running import warm_up

_ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
        *("NUMBA_NUM_THREADS", "ARROW_IO_THREADS"),
    ),
    "1",
)
_IDLE_S = 30  # a worker whose sweep has died ends by itself after this long

PointResults = Generator[tuple[Point, PointResult], None, None]


class Workers(Protocol):
    def prepare(self, points: Sequence[Point], progress: Progress) -> None:
        """Whatever can go wrong, or take long, before the first point is run."""

    def run(self, points: Sequence[Point]) -> PointResults:
        """Each point with its result, as they finish. Closing it stops the work."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Cores:
    jobs: int | None  # by default, all that this process may use

    def prepare(self, points: Sequence[Point], progress: Progress) -> None:
        """Compile here, once, what each worker would otherwise compile for itself."""
        compiled = set()
        for keys, scenario in points:
            # Kernels differ by the antennas, and by what is chosen by name.
            named = {key: v for key, v in keys.items() if not key.startswith("mobility.")}
            antennas = max(
                [scenario.radio.antennas, *(own.antennas or 1 for own in scenario.types.values())]
            )
            kind = (antennas, *(v for v in named.values() if isinstance(v, str)))
            if kind not in compiled:
                with suppress(InputError):  # the point will say so itself
                    warm_up(build_world(scenario), progress)
                    compiled.add(kind)

    def run(self, points: Sequence[Point]) -> PointResults:
        jobs = min(self.jobs or loky.cpu_count(), len(points))
        if jobs <= 1:
            yield from ((point, run_point(point.scenario)) for point in points)
        else:
            with tempfile.TemporaryDirectory(prefix="beamcast-") as scratch:
                yield from _in_processes(points, jobs, scratch)

    def close(self) -> None:
        pass


def _in_processes(points: Sequence[Point], jobs: int, scratch: str) -> PointResults:
    """Each job has a pool of one, so that a process that dies takes only its own point along."""
    waiting = list(reversed(points))
    idle = [_new_pool() for _ in range(jobs)]
    busy: dict[Future[PointResult], tuple[Any, Point]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                pool, point = idle.pop(), waiting.pop()
                busy[pool.submit(run_point, point.scenario, scratch)] = (pool, point)
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                pool, point = busy.pop(future)
                if error := future.exception():
                    pool.shutdown(kill_workers=True)
                idle.append(_new_pool() if error else pool)
                yield point, failure(error) if error else future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        for pool, _ in busy.values():
            pool.shutdown(kill_workers=True)


def _new_pool() -> Any:
    # loky, unlike multiprocessing, does not import the user's script again in each worker.
    return loky.ProcessPoolExecutor(
        1,
        timeout=_IDLE_S,
        env=_ONE_THREAD,
        initializer=signal.signal,  # Ctrl-C is for the sweep to deal with
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
