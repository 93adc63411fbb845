"""One run, from a checked world to a finished folder."""

import gc
import os
import platform
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from emulator.common.errors import InputError
from emulator.common.files import sha256
from emulator.common.jit import watching_compiler
from emulator.experiments.bounding import bounds
from emulator.experiments.building.movement import input_files
from emulator.experiments.building.world import build_world
from emulator.experiments.progress import Progress
from emulator.phy.belief import Belief, Transmission, best_alone
from emulator.phy.field import Field, to_rows
from emulator.phy.kernels.rows import neighbourhood, put_back, with_newcomer
from emulator.phy.power_control import control_power, predict_outages
from emulator.processes.emulation import World, emulate
from emulator.results.folders import RUN_ENTRIES, claim_folder
from emulator.results.metrics import summarise
from emulator.results.reading import Run
from emulator.results.tables import FORMAT_VERSION, RUN_FILE, SUMMARY_FILE
from emulator.results.writer import TableWriter, write_json
from emulator.scenario.schema import Scenario

PACKAGES = ("beamcast", "numpy", "scipy", "numba", "simpy", "pandas", "pyarrow")


def run_scenario(
    scenario: Scenario, out: str | os.PathLike[str] | None, force: bool, progress: Progress
) -> Run:
    world = build_world(scenario)
    folder = claim_folder(out, scenario.name, RUN_ENTRIES, force)
    return play(world, folder, scenario.name, progress)


def play(world: World, folder: Path, label: str, progress: Progress) -> Run:
    """On Ctrl-C, finish the frame in hand, store what there is, and raise KeyboardInterrupt."""
    info = _describe(world)
    write_json(folder / RUN_FILE, info)
    warm_up(world, progress)
    progress.begin(label, world.timetable.frames)
    writer = TableWriter(folder)

    # The matrices are tiny. More threads would only spin, and slow down the run next door.
    with _deferred_interrupt() as interrupted, threadpool_limits(1), _spared_heap():

        def after_frame() -> bool:
            progress.advance()
            return not interrupted.is_set()

        started = time.perf_counter()
        refusal = emulate(world, writer, after_frame)
        info["simulate_s"] = time.perf_counter() - started
        summary = summarise(folder, bounds(world))
        write_json(folder / SUMMARY_FILE, summary)
        info["status"] = (
            "complete" if summary["frames"] == world.timetable.frames else "interrupted"
        )
        write_json(folder / RUN_FILE, info)
    if refusal:
        raise InputError(f"frame {summary['frames']}: {refusal}")
    if interrupted.is_set():
        raise KeyboardInterrupt(f"{summary['frames']} frames are stored in {folder}.")
    return Run(folder)


def _describe(world: World) -> dict[str, Any]:
    scenario = world.scenario
    return {
        "tool": "beamcast",
        "format_version": FORMAT_VERSION,
        "status": "running",
        "scenario": scenario.model_dump(mode="json"),
        "packet_bits": scenario.packet_bits,
        "inputs": {str(file): sha256(file) for file in input_files(scenario).values()},
        "versions": {
            "python": platform.python_version(),
            **{package: metadata.version(package) for package in PACKAGES},
        },
        "simulate_s": None,
    }


def warm_up(world: World, progress: Progress) -> None:
    """Call each kernel once, so that compiling is over before the run is timed."""
    antennas, keys = world.scenario.radio.antennas, world.scenario.scheduler
    node = np.array([world.brief.source])
    belief = Belief.exact(np.ones((2, 2, antennas, antennas), dtype=complex))
    sent = Transmission(np.ones((2, antennas), dtype=complex), np.ones(2))
    with watching_compiler(progress.compiling):
        world.channel.at(0, 0, node).matrices(node, node)
        world.brief.scheduler.retune(belief, sent, 1.0)
        best_alone(belief)
        control_power(belief.mean, sent, 1.0, (1, 1))
        if world.scenario.frame.slots == "auto" or keys.algorithm == "robust":
            predict_outages(Field.of(belief), np.arange(2), sent, 1.0, 1, np.zeros(1))
            with_newcomer(to_rows(sent), np.ones_like(to_rows(sent)), 0)
        if len(world.movement.tracks) >= keys.shortcut_from_nodes:
            rows = to_rows(sent)
            put_back(rows, neighbourhood(rows, np.ones(2), belief.variance, 1)[0], rows, 1.0)


@contextmanager
def _spared_heap() -> Iterator[None]:
    """Keeps the garbage collector from going through all that was there before, again and again."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event; a second one interrupts at once."""
    interrupted = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupted
        return

    def note(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
