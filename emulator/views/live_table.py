"""A live run as it goes: a table that renews itself in a terminal, and plain lines in a log."""

import threading
from collections.abc import Callable

from rich.live import Live
from rich.text import Text

from emulator.storage.datagrams import LATE_MS, LiveStatus
from emulator.views.progress import ProgressBars
from emulator.views.terminal import FAULT, Line
from emulator.views.text import columns, number

TABLE_EVERY_S, LOG_EVERY_S = 0.5, 5.0


class LiveTable(ProgressBars):
    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self._quiet, self._is_over = quiet, threading.Event()
        self._thread: threading.Thread | None = None

    def note(self, text: str) -> None:
        if not self._quiet:
            super().note(text)

    def ready(self, text: str, status: Callable[[], LiveStatus]) -> None:
        print(text, flush=True)
        if not self._quiet:  # in a thread, so that a slow terminal cannot hold up the clock
            show = self._renew if self._console.is_terminal else self._log
            self._thread = threading.Thread(target=show, args=(status,), daemon=True)
            self._thread.start()

    def over(self) -> None:
        self._is_over.set()
        if self._thread:
            self._thread.join(1)

    def _renew(self, status: Callable[[], LiveStatus]) -> None:
        with Live(console=self._console, auto_refresh=False, redirect_stdout=False) as live:
            while not self._is_over.wait(TABLE_EVERY_S):
                live.update(_joined(status_lines(status())), refresh=True)
            live.update(_joined(status_lines(status())))

    def _log(self, status: Callable[[], LiveStatus]) -> None:
        while not self._is_over.wait(LOG_EVERY_S):
            self.note("\n".join(line.text for line in status_lines(status())))


def status_lines(status: LiveStatus) -> list[Line]:
    rows = [
        [
            port.node if port.is_there else f"{port.node} (absent)",
            *map(str, (port.offered, port.dropped, port.delivered)),
            number(port.latency_ms, ".2f"),
        ]
        for port in status.ports
    ]
    lateness = f"late by {status.late_ms:.0f} ms now, {status.late_p99_ms:.1f} ms at p99"
    is_late = max(status.late_ms, status.late_p99_ms) > LATE_MS
    return [
        *columns(["node", "offered", "dropped", "delivered", "mean latency, ms"], rows),
        Line(f"at {status.time_s:.1f} s; {lateness}", FAULT if is_late else ""),
    ]


def _joined(lines: list[Line]) -> Text:
    return Text("\n").join(Text(text, style) for text, style in lines)
