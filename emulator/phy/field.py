"""A frame's links in the flat form that kernels take."""

from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Complex, Ints, Real
from emulator.phy.belief import Belief, Transmission

# How links send is kept as one row each: these columns, then the beam as (real, imaginary) pairs.
LINK, POWER, SINR, UTILITY, BEAM = range(5)
UNKNOWN = -1


class Field(NamedTuple):
    """The beliefs among L links, were they to share one slot.

    A pair that was not looked at has a mean of zero and all its power as variance: it is noise.
    """

    mean: Complex  # (P, M, M)
    place: Ints  # (L, L): each pair's row in `mean`, or UNKNOWN
    variance: Real  # (L, L)
    antennas: Ints  # (L,): of each link's receiver

    @staticmethod
    def of(belief: Belief, antennas: Ints | None = None) -> "Field":
        """antennas: by default M. Of an exact belief, they make no difference."""
        count, _, most, _ = belief.mean.shape
        mean = np.ascontiguousarray(belief.mean).reshape(-1, most, most)
        antennas = np.full(count, most) if antennas is None else antennas
        place = np.arange(count * count).reshape(count, count)
        return Field(mean, place, np.ascontiguousarray(belief.variance), antennas)

    def among(self, links: Ints) -> Belief:
        pairs = np.ix_(links, links)
        place = self.place[pairs]
        return Belief(self.mean[place] * (place != UNKNOWN)[..., None, None], self.variance[pairs])


def to_rows(sent: Transmission) -> Real:
    """For links 0, 1, ... of a field. Any leading axes are kept."""
    *shape, antennas = sent.beam.shape
    rows = np.zeros((*shape, BEAM + 2 * antennas))
    rows[..., LINK], rows[..., POWER] = np.arange(shape[-1]), sent.power
    rows[..., BEAM:].view(complex)[...] = sent.beam
    return rows


def from_rows(rows: Real) -> Transmission:
    return Transmission(rows[:, BEAM:].copy().view(complex), rows[:, POWER].copy())


def links_of(rows: Real) -> Ints:
    return rows[:, LINK].astype(np.int64)
