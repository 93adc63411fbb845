"""All that the relay planner knows of a frame's channels. One draw of a channel is

    H = a (d mean + s deviation W),   a = 1 with the chance exp(-staleness), else ratio * level

W has independent CN(0, 1) entries. The triple (level, d, s) is drawn from a row of `priors`. It
stands for what no report has told: blockage and shadowing, and the Rice factor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Complex, Ints, Real, every_pair

# The columns of `spread`. PRIOR is a row of `priors`, and DIRECT and SCATTERED are the means of d^2
# and s^2. ANTENNAS are the listener's.
DEVIATION, STALENESS, RATIO, PRIOR, DIRECT, SCATTERED, ANTENNAS = range(7)
SPREAD_COLUMNS = 7
NO_PRIOR = 0  # this row is all ones
PRIOR_DRAWS = 480
ALL_AT_ONCE = 64  # for so few nodes, working out every pair is quicker than asking again


class LinkBeliefs(NamedTuple):
    mean: Complex  # (..., M, M)
    spread: Real  # (..., SPREAD_COLUMNS)

    @staticmethod
    def exact(channel: Complex, antennas: Ints) -> "LinkBeliefs":
        """antennas: of each listener."""
        spread = np.ones((*channel.shape[:-2], SPREAD_COLUMNS))
        spread[..., DEVIATION], spread[..., STALENESS], spread[..., PRIOR] = 0, 0, NO_PRIOR
        spread[..., ANTENNAS] = antennas
        return LinkBeliefs(channel, spread)

    def strength(self, antennas: Ints) -> Real:
        """About what a listener gets, over all its antennas, of a beam that several share.

        antennas: the sender's.
        """
        shape = self.mean.shape[:-2]
        parts = self.mean.reshape(*shape, -1).view(float)
        known = np.einsum("...n,...n->...", parts, parts) * (0.5 + 0.5 / antennas)
        unknown = self.spread[..., ANTENNAS] * self.spread[..., DEVIATION] ** 2
        return np.asarray(self.spread[..., DIRECT] * known + self.spread[..., SCATTERED] * unknown)


@dataclass(frozen=True)
class FrameBeliefs:
    """Nodes are numbered from 0 to N - 1."""

    antennas: int  # M
    own_antennas: Ints  # (N,)
    mean_snr: Real  # (N, N), from the row to the column
    priors: Real  # (rows, 3, PRIOR_DRAWS): level, d and s
    links: Callable[[float, Ints, Ints], LinkBeliefs]  # (share of the frame gone, tx, rx)
    same_in_all_slots: bool


class SlotBeliefs:
    """Among many nodes, the links from one are worked out when it is first tried as a sender."""

    def __init__(self, frame: FrameBeliefs, share: float) -> None:
        self._frame, self._share, count = frame, share, len(frame.mean_snr)
        self._all: LinkBeliefs | None = None
        self._rows: dict[int, tuple[Complex, Real]] = {}
        if count > ALL_AT_ONCE:
            own = frame.own_antennas
            self.strength: Real = frame.mean_snr * (own * (2 + own[:, None]) / 3)
        else:
            self._all = self._ask(*every_pair(count))
            self.strength = self._all.strength(frame.own_antennas[:, None])

    def of_senders(self, senders: Ints) -> LinkBeliefs:
        """(K, N, ...)"""
        if self._all:
            return LinkBeliefs(self._all.mean[senders], self._all.spread[senders])
        count = len(self.strength)
        if new := [node for node in senders.tolist() if node not in self._rows]:
            found = self._ask(np.repeat(new, count), np.tile(np.arange(count), len(new)))
            self._rows.update(zip(new, zip(*found, strict=True), strict=True))
        means, spreads = zip(*map(self._rows.__getitem__, senders.tolist()), strict=True)
        return LinkBeliefs(np.array(means), np.array(spreads))

    def _ask(self, tx: Ints, rx: Ints) -> LinkBeliefs:
        mean, spread = self._frame.links(self._share, tx, rx)
        shape = (-1, len(self._frame.mean_snr))
        return LinkBeliefs(
            mean.reshape(*shape, *mean.shape[1:]), spread.reshape(*shape, SPREAD_COLUMNS)
        )
