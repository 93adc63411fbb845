"""Progress as calls of a function; and one such function, which draws bars in a notebook."""

import html
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from emulator.common.progress import Progress

# A run's label or "points", how many frames or points are done, and of how many if that is known
Callback = Callable[[str, int, int | None], object]

_DRAW_EVERY_S = 0.2


class ProgressCalls(Progress):
    def __init__(
        self, callback: Callback, on_note: Callable[[str], object] = lambda _: None
    ) -> None:
        self._callback, self._on_note, self._lock = callback, on_note, threading.Lock()
        self._tasks: dict[int, tuple[str, int, int | None]] = {}  # by thread

    def note(self, text: str) -> None:
        self._on_note(text)

    def begin(self, label: str, total: int | None) -> None:
        self._tell(label, 0, total)

    def advance(self) -> None:
        label, done, total = self._tasks[threading.get_ident()]
        self._tell(label, done + 1, total)

    def _tell(self, label: str, done: int, total: int | None) -> None:
        self._tasks[threading.get_ident()] = (label, done, total)
        with self._lock:  # a comparison's runs report from several threads
            self._callback(label, done, total)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class NotebookBars:
    """Plain HTML, so that no widget need be installed."""

    def __init__(self) -> None:
        self._bars: dict[str, str] = {}
        self._due_s = 0.0
        display: Any = sys.modules["IPython.display"].display
        self._place = display({"text/plain": ""}, raw=True, display_id=True)

    def __call__(self, label: str, done: int, total: int | None) -> None:
        filled = f' value="{done}" max="{total}"' if total else ""
        count = f"{done} of {total}" if total else done
        self._bars[label] = (
            f"<div><progress{filled}></progress> {html.escape(label)}: {count}</div>"
        )
        if done in (0, total) or time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _DRAW_EVERY_S
            self._place.update({"text/html": "".join(self._bars.values())}, raw=True)
