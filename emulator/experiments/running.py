"""One run, from a checked world to a finished folder."""

import gc
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from emulator.common.errors import InputError, warn
from emulator.common.processor import processor
from emulator.common.version import FORMAT_VERSION, versions
from emulator.experiments.bounds import bounds
from emulator.experiments.building.cautions import coherence_frames
from emulator.experiments.building.movement import input_files
from emulator.experiments.building.world import build_world
from emulator.experiments.compiling import warm_up
from emulator.experiments.progress import Progress
from emulator.inputs.archive import archived
from emulator.inputs.files import sha256
from emulator.phy.coding import MAC_OVERHEAD_BYTES, RATES_MBPS, airtime_us
from emulator.processes.emulation import emulate
from emulator.processes.world import World
from emulator.results.folders import RUN_ENTRIES, claim_folder
from emulator.results.intervals import ENOUGH_FRAMES
from emulator.results.metrics import summarise
from emulator.results.reading import Run
from emulator.results.tables import RUN_FILE, SUMMARY_FILE
from emulator.results.writer import TableWriter, write_json
from emulator.scenario.schema import Scenario


def run_scenario(
    scenario: Scenario, out: str | os.PathLike[str] | None, force: bool, progress: Progress
) -> Run:
    world = build_world(scenario)
    with claim_folder(out, scenario.name, RUN_ENTRIES, force, scenario.files.values()) as folder:
        return play(world, folder, scenario.name, progress)


def play(
    world: World, folder: Path, label: str, progress: Progress, with_inputs: bool = True
) -> Run:
    """On Ctrl-C, finish the frame in hand, store what there is, and raise KeyboardInterrupt."""
    info, writer = _describe(world), TableWriter(folder, world.tables)
    try:
        info = archived(info, folder) if with_inputs else info
        write_json(folder / RUN_FILE, info)
        writer.begin()
        warm_up(world, progress)
        progress.begin(label, _steps(world))
        summary = _play_frames(world, writer, info, progress)
    except BaseException as error:
        if info["status"] == "running":
            with suppress(OSError):  # then it stays "running", which is incomplete too
                write_json(folder / RUN_FILE, {**info, "status": "interrupted"})
        stored = f"{writer.frames} frames are stored in {folder}."
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt(stored) from None
        if isinstance(error, OSError | InputError):
            error.add_note(stored)
        raise
    unit = "frames" if summary["effective_frames"] else "packets"
    if 0 < summary[f"effective_{unit}"] < ENOUGH_FRAMES:
        warn(
            f"the run is too short to tell: it is worth under {ENOUGH_FRAMES} independent {unit}, "
            "so even its intervals are rough. Raise frames, or sweep over seeds."
        )
    if overruns := summary["control_overruns"]:
        warn(
            f"control does not fit its period in {overruns} of {summary['frames']} frames, so "
            f"reports are older: {summary['mean_csi_age_ms']:.3g} ms on average. Report less with "
            "csi.feedback or csi.bits, or raise frame.period_ms or csi.base_rate_mbps."
        )
    return Run(folder)


def _play_frames(
    world: World, writer: TableWriter, info: dict[str, Any], progress: Progress
) -> dict[str, Any]:
    # The matrices are tiny. More threads would only spin, and slow down the run next door.
    with _deferred_interrupt() as interrupted, threadpool_limits(1), _spared_heap():
        shown, steps = 0, _steps(world)

        def after_frame(periods: int) -> bool:
            nonlocal shown
            while shown < (periods * steps // world.timetable.frames if steps else periods):
                shown += 1
                progress.advance()
            return not interrupted.is_set()

        started = time.perf_counter()
        is_complete, periods, refusal = emulate(world, writer, after_frame)
        info["simulate_s"] = time.perf_counter() - started
        if is_complete and periods < world.timetable.frames:
            _note_early_end(world, info, periods)
        summary = summarise(writer.folder, info)
        write_json(writer.folder / SUMMARY_FILE, summary)
        if is_complete:
            write_json(writer.folder / RUN_FILE, {**info, "status": "complete"})
            info["status"] = "complete"
    if refusal or interrupted.is_set():
        raise refusal or KeyboardInterrupt
    return summary


def _note_early_end(world: World, info: dict[str, Any], periods: int) -> None:
    """Only now is it known when a live SUMO's traffic ends."""
    keys = world.scenario
    if keys.frames and "frames" not in world.derived and keys.network.source_exit != "stop":
        warn(f"SUMO's traffic ends after {periods} of the {keys.frames} frames asked for.")
    info["scenario"]["frames"] = periods


def _steps(world: World) -> int | None:
    """Of the progress bar. On demand, any number of periods can pass in no time."""
    if world.timetable.is_open_ended:
        return None
    return min(world.timetable.frames, 1000) if world.on_demand else world.timetable.frames


def _describe(world: World) -> dict[str, Any]:
    scenario = world.scenario
    return {
        "tool": "beamcast",
        "format_version": FORMAT_VERSION,
        "status": "running",
        "scenario": scenario.model_dump(mode="json", exclude={"variants"}),
        "derived": world.derived,
        "packet_bits": scenario.packet_bits,
        "data_ms": world.timetable.duration_ns / 1e6,
        "airtimes_ms": _airtimes_ms(scenario),
        "bounds": bounds(world),
        "coherence_frames": coherence_frames(world),
        "inputs": {str(file): sha256(file) for file in input_files(scenario).values()},
        "versions": versions(),
        "processor": processor(),
        "simulate_s": None,
    }


def _airtimes_ms(scenario: Scenario) -> list[float] | None:
    """Of a packet at each rate, if a real code's rates are chosen from."""
    if scenario.access.method != "scheduled" or scenario.coding == "shannon":
        return None
    size = scenario.message_bytes + MAC_OVERHEAD_BYTES
    return [airtime_us(size, rate) / 1e3 for rate in RATES_MBPS]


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
    """The first Ctrl-C or SIGTERM only sets the event; a second one acts at once."""
    interrupted = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupted
        return

    usual = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    taken = {number: act for number, act in usual.items() if signal.getsignal(number) == act}

    def restore() -> None:
        for number, act in taken.items():
            signal.signal(number, act)

    def note(*_: object) -> None:
        interrupted.set()
        restore()

    for number in taken:
        signal.signal(number, note)
    try:
        yield interrupted
    finally:
        restore()
