"""Choosing a tree, from what each link would cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csgraph, csr_array

from emulator.common.arrays import Ints, Real
from emulator.scheduling.tree import Tree


class Routing(Protocol):
    def tree(self, nodes: Ints, cost: Real, source: int, max_degree: int | None) -> Tree:
        """A tree from `source` over `nodes` (N,). cost: (N, N), symmetric and above 0."""


class MinimumSpanningTree:
    def tree(self, nodes: Ints, cost: Real, source: int, max_degree: int | None) -> Tree:
        spanning = csgraph.minimum_spanning_tree(csr_array(np.triu(cost, k=1)))
        root = nodes.tolist().index(source)
        order, parent = csgraph.breadth_first_order(spanning, root, directed=False)
        receivers = order[1:]
        links = zip(nodes[parent[receivers]].tolist(), nodes[receivers].tolist(), strict=True)
        tree = Tree(source, links)
        if max_degree and tree.fewest_slots > max_degree:
            return _grow(nodes, cost, source, max_degree, by_path=False)
        return tree


class ShortestPaths:
    """Each node is reached at the least total cost, as far as the degree limit allows."""

    def tree(self, nodes: Ints, cost: Real, source: int, max_degree: int | None) -> Tree:
        return _grow(nodes, cost, source, max_degree or len(nodes), by_path=True)


@dataclass(frozen=True)
class ExplicitTree:
    """The user's edges, as far as they lead from the source through nodes that are at hand."""

    names: Sequence[str]
    neighbours: Mapping[str, Sequence[str]]

    def tree(self, nodes: Ints, cost: Real, source: int, max_degree: int | None) -> Tree:
        open_ = {self.names[node]: node for node in nodes.tolist() if node != source}
        links, reached = [], [source]
        for tx in reached:  # grows on the way
            for name in self.neighbours.get(self.names[tx], ()):
                if (rx := open_.pop(name, None)) is not None:
                    links.append((tx, rx))
                    reached.append(rx)
        return Tree(source, links)


def _grow(nodes: Ints, cost: Real, source: int, max_degree: int, by_path: bool) -> Tree:
    """Prim's algorithm or, by path, Dijkstra's; a node that is full takes no more children."""
    count, root = len(nodes), nodes.tolist().index(source)
    path, degree = np.zeros(count), np.zeros(count, dtype=int)
    outside = np.arange(count) != root
    offer, parent = cost[root].copy(), np.full(count, root)
    links = []
    for _ in range(count - 1):
        rx = int(np.argmin(np.where(outside, offer, np.inf)))
        tx = int(parent[rx])
        links.append((int(nodes[tx]), int(nodes[rx])))
        outside[rx], path[rx] = False, offer[rx] if by_path else 0
        degree[[tx, rx]] += 1
        better = path[rx] + cost[rx] < offer
        offer[better], parent[better] = path[rx] + cost[rx, better], rx
        if degree[tx] == max_degree:
            hosts, orphans = np.flatnonzero(~outside & (degree < max_degree)), parent == tx
            offers = path[hosts, None] + cost[hosts][:, orphans]
            offer[orphans], parent[orphans] = offers.min(axis=0), hosts[offers.argmin(axis=0)]
    return Tree(source, links)
