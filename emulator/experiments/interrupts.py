"""Ctrl-C, put off until the frame in hand is over."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupt(even_if_ignored: bool) -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM only sets the event; a second one acts at once.

    even_if_ignored: as it is in a program that a script has started in the background.
    """
    interrupted, on_ctrl_c = threading.Event(), signal.getsignal(signal.SIGINT)
    is_ours = on_ctrl_c is signal.default_int_handler
    is_ours |= even_if_ignored and on_ctrl_c == signal.SIG_IGN
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    usual = {signal.SIGINT: on_ctrl_c, signal.SIGTERM: signal.SIG_DFL}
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
