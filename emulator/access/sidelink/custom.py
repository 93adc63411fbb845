"""A user's own selection rule, held to the rules. docs/reference/own-algorithms.md describes it."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from emulator.access.sidelink.selection import COPIES_WITHIN, Choice, Selection, with_copies
from emulator.access.sidelink.window import Window
from emulator.common.errors import InputError


class CustomSelection(Selection):
    reads_power = reads_old_scis = True

    def __init__(self, label: str, rule: Any) -> None:
        self._label, self._rule = label, rule

    def choose(self, window: Window, random: np.random.Generator) -> Choice:
        for shown in (window.slot, window.subchannel, window.left):
            shown.flags.writeable = False
        answer = self._rule.select(window)
        parts = answer if isinstance(answer, Mapping) else {"candidate": answer}
        if "candidate" not in parts or parts.keys() - {"candidate", "counter"}:
            raise self._refusal("a dict must have `candidate`, and may have `counter`")
        given, counter = parts["candidate"], parts.get("counter")
        if counter is not None and not (_is_whole(counter) and 1 <= counter < 2**53):
            raise self._refusal(f"the counter {counter!r:.60} is no whole number of 1 or more")
        if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim):
            candidates = self._copies(window, list(given))
        else:
            first = self._candidate(window, given)
            candidates = with_copies(window, first, np.flatnonzero(window.left), random)
        return Choice(candidates, None if counter is None else int(counter))

    def _candidate(self, window: Window, given: Any) -> int:
        if not (_is_whole(given) and 0 <= given < len(window)):
            raise self._refusal(
                f"{given!r:.60} is no candidate's number. They run from 0 to {len(window) - 1}"
            )
        return int(given)

    def _copies(self, window: Window, given: list[Any]) -> list[int]:
        if not 1 <= len(given) <= window.copies:
            raise self._refusal(
                f"{len(given)} candidates, where sidelink.copies is {window.copies}"
            )
        candidates = sorted(self._candidate(window, one) for one in given)
        slots = window.slot[candidates]
        if not np.diff(slots).all() or slots[-1] - slots[0] > COPIES_WITHIN:
            raise self._refusal(
                f"copies need different slots within {COPIES_WITHIN} of each other, and these are "
                f"in {slots.tolist()}"
            )
        return candidates

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self._label} made an invalid selection: {reason}.")


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
