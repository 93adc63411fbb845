"""How the band is cut into subchannels, and how much of one signal falls on another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emulator.common.arrays import Real

Span = tuple[int, int]  # of adjacent subchannels: the first, and how many


@dataclass(frozen=True, eq=False)
class Band:
    subchannels: int
    noise_share: float  # of one subchannel, in the noise of the whole band
    # For a span: the share of a sender's power that it also puts into each other subchannel
    leak: Callable[[int, int], Real] | None = None

    @cached_property
    def spreads(self) -> Real:
        """[first, count, s]: the share of its power that a sender on that span puts into s."""
        spreads = np.zeros((self.subchannels, self.subchannels + 1, self.subchannels))
        for first in range(self.subchannels):
            for count in range(1, self.subchannels - first + 1):
                if self.leak:
                    spreads[first, count] = self.leak(first, count)
                spreads[first, count, first : first + count] = 1 / count
        return spreads

    def coupling(self, spans: tuple[Span, ...]) -> Real:
        """(K, K): [k, i] turns sender i's power into units of the noise in k's subchannels."""
        first, count = np.array(spans).T
        places = np.arange(self.subchannels)
        is_own = (first[:, None] <= places) & (places < (first + count)[:, None])
        return np.asarray(is_own @ self.spreads[first, count].T / count[:, None] / self.noise_share)
