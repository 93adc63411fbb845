"""Progress on standard error: bars in a terminal, plain lines in a log."""

import threading
from typing import Self

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskID,
    TextColumn,
    TimeRemainingColumn,
)

COMPILING = (
    "Compiling the numerical kernels. This takes up to a minute, and is kept for later runs."
)


class ProgressBars:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
            console=self._console,
            disable=not self._console.is_terminal,
            redirect_stdout=False,
        )
        self._told_of_compiling = False
        self._tasks: dict[int, TaskID] = {}  # the bar that each thread is advancing

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars.live.is_started:
            self._bars.stop()

    def compiling(self) -> None:
        if not self._told_of_compiling:
            self._told_of_compiling = True
            self.note(COMPILING)

    def note(self, text: str) -> None:
        self._console.print(text)

    def begin(self, label: str, total: int | None) -> None:
        self._bars.start()
        self._tasks[threading.get_ident()] = self._bars.add_task(label, total=total)
        if self._bars.disable:
            self.note(f"Running {label}{f' ({total})' if total else ''} ...")

    def advance(self) -> None:
        self._bars.advance(self._tasks[threading.get_ident()])
