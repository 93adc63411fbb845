"""A comparison's runs on all cores.

This process plays them from the front. If that takes a while, other processes start, and play them
from the back.
"""

import os
import pickle
import signal
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from loky.backend import get_context
from loky.backend.reduction import dumps

from emulator.building.world import World
from emulator.common.errors import InputError, collected_warnings, warn
from emulator.common.faults import place_of, worded
from emulator.common.progress import Progress
from emulator.experiments.running import play

HELP_AFTER_S = 1.5  # about what it takes a process to start


def play_all(worlds: Mapping[str, World], folder: Path, progress: Progress, jobs: int) -> None:
    waiting, over = deque(worlds.items()), threading.Event()
    helpers = [_Helper(waiting, folder, progress, over) for _ in range(min(jobs, len(worlds)) - 1)]
    try:
        while job := _take(waiting, from_back=False):
            play(job[1], folder / job[0], job[0], progress)
        over.set()
        for helper in helpers:
            helper.finish(interrupt=False)
    except BaseException:
        waiting.clear()
        over.set()
        for helper in helpers:
            helper.finish(interrupt=True)
        raise
    for helper in helpers:
        for message in helper.warnings:
            warn(message)
        if helper.error:
            raise helper.error
    for helper in helpers:
        for label, world in helper.left_over:
            play(world, folder / label, label, progress)


def _take(waiting: deque[tuple[str, World]], from_back: bool) -> tuple[str, World] | None:
    with suppress(IndexError):
        return waiting.pop() if from_back else waiting.popleft()
    return None


class _Helper:
    """A thread that hands runs to a process of its own, and shows their progress."""

    def __init__(
        self,
        waiting: deque[tuple[str, World]],
        folder: Path,
        progress: Progress,
        over: threading.Event,
    ) -> None:
        self._waiting, self._folder, self._progress, self._over = waiting, folder, progress, over
        self.warnings: list[str] = []
        # Those with a class that holds what no other process can be given, such as an open file
        self.left_over: list[tuple[str, World]] = []
        self.error: BaseException | None = None
        self._interrupted, self._ended = False, threading.Event()
        threading.Thread(target=self._serve, daemon=True).start()

    def finish(self, interrupt: bool) -> None:
        self._interrupted = interrupt
        self._ended.wait()

    def _serve(self) -> None:
        try:
            # If no process can be started here, the runs are simply left to this one.
            with suppress(AssertionError, OSError, EOFError):
                if not self._over.wait(HELP_AFTER_S) and self._waiting:
                    self._run_process()
        finally:
            self._ended.set()

    def _run_process(self) -> None:
        context = get_context("loky")
        ours, theirs = context.Pipe()
        process = context.Process(target=_help, args=(theirs,), daemon=True)
        process.start()
        theirs.close()
        try:
            while not ours.poll(0.05):
                if not self._waiting:
                    return
            ours.recv()
            while not self.error and (job := _take(self._waiting, from_back=True)):
                self._play(ours, *job)
        finally:
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))  # it is idle
            process.join()
            ours.close()

    def _play(self, connection: Connection, label: str, world: World) -> None:
        try:
            job = dumps((world, self._folder / label, label))
        except Exception:
            self.left_over.append((label, world))
            return
        try:
            connection.send_bytes(job)
            told_to_stop = False
            while True:
                if self._interrupted and not told_to_stop:
                    connection.send_bytes(b"")
                    told_to_stop = True
                if not connection.poll(0.05):
                    continue
                kind, *details = connection.recv()
                if kind == "unreadable":
                    self.left_over.append((label, world))
                    break
                if kind == "ended":
                    told, self.error = details
                    self.warnings += told
                    break
                getattr(self._progress, kind)(*details)
        except (OSError, EOFError):
            self.error = OSError(f"the process that played {label} has died. Is memory short?")
        except Exception as error:
            self.error = error
        if self.error:
            self._waiting.clear()


class _Reporter(Progress):
    """In a helper. It stops the run as Ctrl-C would, if it is told to or nobody listens."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._is_stopping = connection, False

    def begin(self, label: str, total: int | None) -> None:
        self._connection.send(("begin", label, total))

    def advance(self) -> None:
        with suppress(OSError):
            if not self._connection.poll():
                self._connection.send(("advance",))
                return
        if not self._is_stopping:
            self._is_stopping = True
            signal.raise_signal(signal.SIGINT)


def _help(connection: Connection) -> None:
    if hasattr(os, "setpgrp"):
        os.setpgrp()  # Ctrl-C is for the comparison to deal with
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(OSError, EOFError):
        connection.send("ready")
        while job := connection.recv_bytes():
            try:
                world, folder, label = pickle.loads(job)
            except Exception:
                connection.send(("unreadable",))
                continue
            error = None
            with collected_warnings() as told:
                try:
                    play(world, folder, label, _Reporter(connection))
                except (Exception, KeyboardInterrupt) as raised:
                    error = raised
            connection.send(("ended", told, error and _sendable(error)))


def _sendable(error: BaseException) -> BaseException:
    """An exception of the user's may be of a class that only this process knows."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return InputError(f"{place_of(error)}: {worded(error)}")
    return error
