"""The multicast tree, and which of its links collide."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Ints


class Sequenced(NamedTuple):
    """A link whose slot should come after, or before, that of others."""

    feeder: int | None  # the link that it comes after
    below: list[int]  # those that come after it


class Tree:
    """Link k runs from node tx[k] to node rx[k]. A link comes after the one that feeds it."""

    def __init__(
        self, source: int, links: Iterable[tuple[int, int]], at_once: Iterable[int] = ()
    ) -> None:
        """at_once: the links that should pass on a packet in the frame in which it arrives."""
        self.source, self.at_once = source, frozenset(at_once)
        self.links = tuple(links)
        self.tx: Ints = np.array([tx for tx, _ in self.links], dtype=np.int64)
        self.rx: Ints = np.array([rx for _, rx in self.links], dtype=np.int64)

    def __len__(self) -> int:
        return len(self.links)

    @cached_property
    def links_at(self) -> dict[int, list[int]]:
        """For each node, the links that it sends or receives on."""
        touching: dict[int, list[int]] = {self.source: []}
        for link, ends in enumerate(self.links):
            for node in ends:
                touching.setdefault(node, []).append(link)
        return touching

    @cached_property
    def collisions(self) -> list[list[int]]:
        """The collision graph: for each link, the others that share a node with it."""
        return [
            [other for node in ends for other in self.links_at[node] if other != link]
            for link, ends in enumerate(self.links)
        ]

    @cached_property
    def sequenced(self) -> dict[int, Sequenced]:
        """In the order in which to give them slots: from the top, and larger branches first."""
        if not self.at_once:
            return {}
        into = {rx: link for link, (_, rx) in enumerate(self.links)}
        onward: dict[int, list[int]] = {}
        for link in sorted(self.at_once):
            onward.setdefault(into[self.links[link][0]], []).append(link)

        def branch(link: int, feeder: int | None) -> dict[int, Sequenced]:
            parts = sorted((branch(k, link) for k in onward.get(link, ())), key=len, reverse=True)
            below = {k: own for part in parts for k, own in part.items()}
            return {link: Sequenced(feeder, list(below)), **below}

        tops = sorted(onward.keys() - self.at_once)
        return {link: own for top in tops for link, own in branch(top, None).items()}

    @cached_property
    def children(self) -> dict[int, list[int]]:
        below: dict[int, list[int]] = {node: [] for node in self.hops}
        for tx, rx in self.links:
            below[tx].append(rx)
        return below

    @cached_property
    def hops(self) -> dict[int, int]:
        """For each node, the number of links from the source to it."""
        depth = {self.source: 0}
        for tx, rx in self.links:
            depth[rx] = depth[tx] + 1
        return depth

    @cached_property
    def rx_hops(self) -> Ints:
        return np.array([self.hops[rx] for _, rx in self.links], dtype=np.int64)

    def changes_from(self, before: "Tree") -> int:
        """How many nodes have another parent than they had."""
        if before is self:
            return 0
        parent = {rx: tx for tx, rx in before.links}
        return sum(parent.get(rx, tx) != tx for tx, rx in self.links)

    @property
    def fewest_slots(self) -> int:
        """The largest node degree: a tree's links can always be coloured with that many slots."""
        return max(map(len, self.links_at.values()))
