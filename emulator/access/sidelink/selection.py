"""The rules by which a node chooses among the candidates of a window."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from emulator.access.sidelink.kernels import least_left
from emulator.access.sidelink.window import Window
from emulator.common.arrays import Ints

COPIES_WITHIN = 31  # slots, from the first to the last


class Choice(NamedTuple):
    candidates: list[int]  # one for each copy, in the order of time
    counter: int | None = None  # packets to keep them for, if that is not to be drawn


class Selection(ABC):
    reserves = True  # for periodic packets. A rule that does not has no use for sensing.
    reevaluates = False
    reads_power = False  # and so the SCIs below the threshold too
    averages_rsrp = False
    reads_old_scis = False  # whose reservations have run out

    @abstractmethod
    def choose(self, window: Window, random: np.random.Generator) -> Choice: ...


class Random(Selection):
    reserves = False

    def choose(self, window: Window, random: np.random.Generator) -> Choice:
        return draw(window, np.arange(len(window)), random)


class Nr(Selection):
    def __init__(self, reevaluates: bool) -> None:
        self.reevaluates = reevaluates

    def choose(self, window: Window, random: np.random.Generator) -> Choice:
        return draw(window, np.flatnonzero(window.left), random)


class Lte(Selection):
    """Mode 4 keeps the quietest fifth of all candidates, among those that are left."""

    reads_power = averages_rsrp = True

    def choose(self, window: Window, random: np.random.Generator) -> Choice:
        left = random.permutation(np.flatnonzero(window.left))  # so that ties fall by chance
        ranked = left[window.power_dbm[left].argsort(kind="stable")]
        return draw(window, ranked[: least_left(len(window))], random)


def draw(window: Window, among: Ints, random: np.random.Generator) -> Choice:
    return Choice(with_copies(window, int(among[int(random.random() * len(among))]), among, random))


def with_copies(window: Window, first: int, among: Ints, random: np.random.Generator) -> list[int]:
    """This candidate and one for each further copy, as far as there is room."""
    chosen = [first]
    while len(chosen) < window.copies:
        used, slots = window.slot[chosen], window.slot[among]
        is_near = (used.max() - COPIES_WITHIN <= slots) & (slots <= used.min() + COPIES_WITHIN)
        among = among[is_near & (slots != used[-1])]
        if not len(among):
            break
        chosen.append(int(among[int(random.random() * len(among))]))
    return sorted(chosen)
