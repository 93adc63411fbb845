"""Progress on standard error: bars in a terminal, plain lines in a log."""

import threading
from typing import Self

from rich import progress as bars
from rich.console import Console

from emulator.common.progress import Progress


class ProgressBars(Progress):
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.MofNCompleteColumn(),
            bars.TimeRemainingColumn(elapsed_when_finished=True),
            console=self._console,
            disable=not self._console.is_terminal,
            redirect_stdout=False,
        )
        self._tasks: dict[int, bars.TaskID] = {}  # the bar that each thread is advancing

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bars.live.is_started:
            self._bars.stop()

    def note(self, text: str) -> None:
        self._console.print(text)

    def begin(self, label: str, total: int | None) -> None:
        self._bars.start()
        self._tasks[threading.get_ident()] = self._bars.add_task(label, total=total)
        if self._bars.disable:
            self.note(f"Running {label}{f' ({total})' if total else ''} ...")

    def advance(self) -> None:
        self._bars.advance(self._tasks[threading.get_ident()])
