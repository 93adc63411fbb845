"""Who belongs to the network, and who takes over from its source."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from emulator.common.arrays import Bools, Ints, Real


@dataclass(frozen=True)
class Admission:
    """Whom a packet is for: the nodes this near its origin, of those that are listed."""

    range_m: float | None = None
    listed: frozenset[int] | None = None  # with the user's own edges, the nodes that they name

    def admits(self, nodes: Ints, xy: Real, source_xy: Real) -> Bools:
        admitted = np.ones(len(nodes), bool)
        if self.listed is not None:
            admitted = np.isin(nodes, list(self.listed))
        if self.range_m:
            admitted &= np.linalg.norm(xy - source_xy, axis=1) <= self.range_m
        return admitted

    def members(self, nodes: Ints, xy: Real, source: int) -> Bools:
        """The network of this source, itself included. It is empty if the source is not there."""
        is_source: Bools = nodes == source
        if not is_source.any():
            return is_source
        return np.asarray(self.admits(nodes, xy, xy[is_source]) | is_source)


EVERYBODY = Admission()


def successor(nodes: Ints, xy: Real, members: Iterable[int]) -> int:
    """Of a source: the most central of the members that are left or, if none is, of anybody."""
    among = np.isin(nodes, list(members))
    if not among.any():
        among[:] = True
    return most_central(nodes[among], xy[among], xy[among].mean(axis=0))


def most_central(nodes: Ints, xy: Real, centre: Real) -> int:
    return int(nodes[np.argmin(np.linalg.norm(xy - centre, axis=1))])
