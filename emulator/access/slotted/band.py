"""How the band is cut into subchannels, and how much of one signal falls on another."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emulator.common.arrays import Ints, Real


@dataclass(frozen=True, eq=False)
class Band:
    """A span is a run of adjacent subchannels. Each that a packet can take has a number."""

    subchannels: int
    noise_share: float  # of one subchannel, in the noise of the whole band
    widest: int = 1  # of the spans
    # For a first subchannel and a count: the share of a sender's power in each other one
    leak: Callable[[int, int], Real] | None = None

    def span(self, first: int, count: int) -> int:
        return (count - 1) * self.subchannels + first

    @cached_property
    def spans(self) -> tuple[Ints, Ints]:
        """The first subchannel of each, and how many it has. Some reach beyond the band."""
        extra, first = np.divmod(np.arange(self.widest * self.subchannels), self.subchannels)
        return first, extra + 1

    @cached_property
    def spreads(self) -> Real:
        """(spans, subchannels): the share of its power that a sender puts into each."""
        spreads = np.zeros((self.widest * self.subchannels, self.subchannels))
        for span, (first, count) in enumerate(zip(*self.spans, strict=True)):
            if self.leak and first + count <= self.subchannels:
                spreads[span] = self.leak(first, count)
            spreads[span, first : first + count] = 1 / count
        return spreads

    @cached_property
    def couplings(self) -> Real:
        """[k, i] turns the power of a sender on span i into units of the noise in span k."""
        first, count = (own[:, None] for own in self.spans)
        places = np.arange(self.subchannels)
        is_own = (first <= places) & (places < first + count)
        return np.asarray(is_own @ self.spreads.T / count / self.noise_share)

    def coupling(self, spans: Iterable[tuple[int, int]]) -> Real:
        """`couplings` among these, each given by its first subchannel and its count."""
        numbers = [self.span(*own) for own in spans]
        return self.couplings[np.ix_(numbers, numbers)]
