"""Running a sweep's points on dask.distributed."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from emulator.building.movement import with_sumo_run
from emulator.common.errors import InputError
from emulator.common.progress import Progress
from emulator.common.version import VERSION
from emulator.experiments.points import (
    Point,
    failure,
    packed_files,
    places_on_worker,
    run_point_elsewhere,
)
from emulator.experiments.workers import PointResults

CONNECT_S = 10


class Cluster:
    def __init__(self, address: str) -> None:
        self.address = address
        self._client: Any = None

    def prepare(self, points: Sequence[Point], progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--cluster needs Dask. In beamcast's folder, run: pip install '.[cluster]'"
            ) from None
        try:
            self._client = distributed.Client(self.address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"no Dask scheduler answers at {self.address}. Give the address that "
                "`dask scheduler` printed, such as tcp://127.0.0.1:8786."
            ) from None
        if not self._client.nthreads():
            progress.note(f"{self.address} has no workers yet. Waiting for them.")

    def run(self, points: Sequence[Point]) -> PointResults:
        import distributed

        submit = self._client.submit
        # Unless it is live, SUMO is run here, so that the workers need neither it nor its inputs.
        scenarios = []
        for point in points:
            try:
                scenarios.append((point, with_sumo_run(point.scenario)))
            except InputError as error:
                yield point, failure(error)
        own = {tuple(scenario.files.values()): scenario for _, scenario in scenarios}
        places = {named: places_on_worker(scenario) for named, scenario in own.items()}
        contents: dict[Path, bytes] = {}
        for named, scenario in own.items():
            contents |= packed_files(scenario, places[named].keys() - contents.keys())
        with warnings.catch_warnings():
            # A file goes inside a task, not straight to the workers, so the scheduler holds it
            # and can hand it out again when workers die or join.
            warnings.filterwarnings("ignore", "Sending large graph")
            packed = {file: submit(bytes, data, pure=False) for file, data in contents.items()}
        futures = {
            submit(
                run_point_elsewhere,
                scenario,
                {
                    str(file): (place, packed[file])
                    for file, place in places[tuple(scenario.files.values())].items()
                },
                VERSION,
                pure=False,
            ): point
            for point, scenario in scenarios
        }
        for future in distributed.as_completed(futures, loop=self._client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = failure(error)
            yield futures.pop(future), result

    def close(self) -> None:
        if self._client:
            self._client.close()
