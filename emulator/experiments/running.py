"""One run, from a checked world to a finished folder."""

import gc
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from emulator.building.fleet import warn_of_empty_types
from emulator.building.movement import rewritten_inputs
from emulator.building.world import World, build_world
from emulator.common.errors import InputError, warn
from emulator.common.progress import Progress
from emulator.compiled.jit import watching_compiler
from emulator.experiments.emulation import emulate
from emulator.experiments.interrupts import deferred_interrupt
from emulator.experiments.run_info import run_info
from emulator.inputs.archive import archived
from emulator.measures.accounts import accounts_of
from emulator.measures.catalogue import all_measures, summarise
from emulator.measures.intervals import ENOUGH_FRAMES
from emulator.results.reading import Run
from emulator.scenario.schema import Scenario
from emulator.storage.folders import claim_folder, run_entries
from emulator.storage.tables import RUN_FILE, SUMMARY_FILE
from emulator.storage.writer import BackgroundWriter, TableWriter, write_json
from emulator.traffic.beacon_pairs import compile_beacon_pairs
from emulator.traffic.gateway import Gateway


class RealTime(Protocol):
    @property
    def gateway(self) -> Gateway: ...

    def describe(self, info: dict[str, Any], stopped_after: int | None = None) -> None:
        """Put in run.json's content what it takes to repeat the run, as far as it has come."""


def run_scenario(
    scenario: Scenario, out: str | os.PathLike[str] | None, force: bool, progress: Progress
) -> Run:
    world = build_world(scenario)
    with claim_folder(out, scenario.name, run_entries(), force, scenario.files.values()) as folder:
        return play(world, folder, scenario.name, progress)


def play(
    world: World,
    folder: Path,
    label: str,
    progress: Progress,
    with_inputs: bool = True,
    real_time: RealTime | None = None,
) -> Run:
    """On Ctrl-C, finish the frame in hand, store what there is, and raise KeyboardInterrupt.

    In real time, that is the usual way to end, and the run is then complete.
    """
    writer = (BackgroundWriter if real_time else TableWriter)(folder, world.tables)
    info = run_info(world)
    try:
        if with_inputs:
            info = archived(info, folder, partial(rewritten_inputs, world.scenario))
        if real_time:
            real_time.describe(info)
        write_json(folder / RUN_FILE, info)
        writer.begin()
        warm_up(world, progress)
        if not real_time:
            progress.begin(label, _steps(world))
        summary = _play_frames(
            world, writer, info, Progress() if real_time else progress, real_time
        )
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
    if world.sumo:
        warn_of_empty_types(world.access.site.channel.fleet)
    _warn_of_results(summary)
    return Run(folder)


def warm_up(world: World, progress: Progress) -> None:
    """So that compiling is not timed."""
    with watching_compiler(progress.compiling):
        world.access.warm_up()
        if world.scenario.sends_beacons:
            compile_beacon_pairs()


def _warn_of_results(summary: dict[str, Any]) -> None:
    unit = "frames" if summary["effective_frames"] else "packets"
    # An application chooses how much it sends, and one warning may be all that there is to send.
    is_of_stream = not summary["messages"]
    if is_of_stream and 0 < summary[f"effective_{unit}"] < ENOUGH_FRAMES:
        warn(
            f"the run is too short to tell: it is worth under {ENOUGH_FRAMES} independent {unit}, "
            "so even its intervals are rough. Raise frames, or sweep over seeds."
        )
    for measure in all_measures().values():
        if measure.warning and summary.get(measure.key):
            warn(measure.warning.format_map(summary))
    if causes := summary["datagram_drop_causes"]:
        counts = ", ".join(f"{count} {cause}" for cause, count in causes.items())
        warn(
            f"{summary['datagrams_dropped']} of {summary['datagrams_offered']} datagrams never "
            f"entered the network, and are not in the delivery ratio: {counts}."
        )


def _play_frames(
    world: World,
    writer: TableWriter,
    info: dict[str, Any],
    progress: Progress,
    real_time: RealTime | None,
) -> dict[str, Any]:
    # The matrices are tiny. More threads would only spin, and slow down the run next door.
    with (
        deferred_interrupt(bool(real_time)) as interrupted,
        threadpool_limits(1),
        _spared_heap(bool(real_time)),
    ):
        shown, steps = 0, _steps(world)

        def goes_on(ticks: int) -> bool:
            nonlocal shown
            while shown < (ticks * steps // world.timetable.ticks if steps else ticks):
                shown += 1
                progress.advance()
            return not interrupted.is_set()

        started = time.perf_counter()
        ending = emulate(world, writer, goes_on, real_time.gateway if real_time else None)
        info["simulate_s"] = time.perf_counter() - started
        if ending.datagrams:
            info["datagrams"] = ending.datagrams
        if real_time:
            real_time.describe(info, ending.ticks if interrupted.is_set() else None)
        was_stopped = interrupted.is_set() or ending.ticks == world.stop_after
        if ending.is_complete and ending.ticks < world.timetable.ticks and not was_stopped:
            _note_early_end(world, info, ending.ticks)
        status = "complete" if ending.is_complete else "interrupted"
        summary = summarise(accounts_of(writer.folder, {**info, "status": status}))
        write_json(writer.folder / SUMMARY_FILE, summary)
        if ending.is_complete:
            write_json(writer.folder / RUN_FILE, {**info, "status": "complete"})
            info["status"] = "complete"
    if ending.refusal or (interrupted.is_set() and not real_time):
        raise ending.refusal or KeyboardInterrupt
    return summary


def _note_early_end(world: World, info: dict[str, Any], ticks: int) -> None:
    """Only now is it known when a live SUMO's traffic ends."""
    keys = world.scenario
    if keys.frame_count and keys.network.source_exit != "stop":
        warn(f"SUMO's traffic ends after {ticks} of the {keys.frame_count} frames asked for.")
    world.warn_if_datagrams_outlast(ticks)
    info["scenario"]["frames"] = ticks


def _steps(world: World) -> int | None:
    """Of the progress bar. On demand, any number of ticks can pass in no time."""
    if world.timetable.is_open_ended or world.stop_after:
        return None
    ticks = world.timetable.ticks
    return ticks if world.timetable.frames_are_ticks else min(ticks, 1000)


@contextmanager
def _spared_heap(is_real_time: bool) -> Iterator[None]:
    """Keeps the garbage collector from going through all that was there before, again and again.

    It also runs seldom, unless its longer pauses would make datagrams late.
    """
    thresholds = gc.get_threshold()
    gc.freeze()
    if not is_real_time:
        gc.set_threshold(max(thresholds[0], 50_000))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()
