"""Choosing a tree, from what each link would cost."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from emulator.access.control.tree import Tree
from emulator.common.arrays import Ints, Real
from emulator.compiled.jit import kernel

if TYPE_CHECKING:
    import networkx as nx


class Topology(NamedTuple):
    """What the controller knows of the N members when it chooses a tree."""

    nodes: Ints  # in rising order
    source: int
    xy: Real  # (N, 2), as reported
    cost: Real  # (N, N), symmetric and above 0, by the scenario's metric
    favour: Real  # (N, N): 1, or less for the two nodes of a link that the tree has now
    max_degree: int | None
    strength: Callable[[Ints, Ints], Real]  # (tx, rx) -> each channel's believed power


class Routing(Protocol):
    def tree(self, topology: Topology) -> Tree: ...


class MinimumSpanningTree:
    def tree(self, topology: Topology) -> Tree:
        cost, root = topology.cost * topology.favour, topology.nodes.tolist().index(topology.source)
        parent = _spanning_parents(cost, root).tolist()
        children: list[list[int]] = [[] for _ in parent]
        for node in sorted(range(len(parent)), key=lambda node: node < parent[node]):
            if node != root:
                children[parent[node]].append(node)
        order = [root]
        for node in order:  # grows on the way
            order += children[node]
        tree = _named(topology, ((parent[node], node) for node in order[1:]))
        if topology.max_degree and tree.fewest_slots > topology.max_degree:
            return _named(topology, grow(cost, root, topology.max_degree, by_path=False))
        return tree


@kernel
def _spanning_parents(cost: Real, root: int) -> Ints:
    """Prim's algorithm. Of links that cost the same, that between lower numbers is taken."""
    count = len(cost)
    parent, outside = np.full(count, root), np.ones(count, np.bool_)
    newest = root
    for _ in range(count - 1):
        outside[newest], best, least = False, root, (np.inf, count, count)
        for node in range(count):
            if outside[node]:
                offer = (cost[newest, node], min(newest, node), max(newest, node))
                held = (cost[node, parent[node]], min(parent[node], node), max(parent[node], node))
                if offer < held:
                    parent[node], held = newest, offer
                if held < least:
                    best, least = node, held
        newest = best
    return parent


class ShortestPaths:
    """Each node is reached at the least total cost, as far as the degree limit allows."""

    def tree(self, topology: Topology) -> Tree:
        cost, root = topology.cost * topology.favour, topology.nodes.tolist().index(topology.source)
        return _named(topology, grow(cost, root, topology.max_degree or len(cost), by_path=True))


@dataclass(frozen=True)
class ExplicitTree:
    """The user's edges, as far as they lead from the source through nodes that are at hand."""

    names: Sequence[str]
    edges: "nx.Graph[str]"

    def tree(self, topology: Topology) -> Tree:
        import networkx as nx  # slow to import

        nodes = {self.names[n]: n for n in topology.nodes.tolist()}
        source = self.names[topology.source]
        at_hand = nx.subgraph_view(self.edges, filter_node=nodes.__contains__)
        links = nx.bfs_edges(at_hand, source) if source in at_hand else ()
        return Tree(topology.source, [(nodes[tx], nodes[rx]) for tx, rx in links])


def _named(topology: Topology, rows: Iterable[tuple[int, int]]) -> Tree:
    nodes = topology.nodes.tolist()
    return Tree(topology.source, [(nodes[tx], nodes[rx]) for tx, rx in rows])


def grow(cost: Real, root: int, max_degree: int, by_path: bool) -> list[tuple[int, int]]:
    """Prim's algorithm or, by path, Dijkstra's; a node that is full takes no more children."""
    count = len(cost)
    path, degree = np.zeros(count), np.zeros(count, dtype=int)
    outside = np.arange(count) != root
    offer, parent = cost[root].copy(), np.full(count, root)
    links = []
    for _ in range(count - 1):
        rx = int(np.argmin(np.where(outside, offer, np.inf)))
        tx = int(parent[rx])
        links.append((tx, rx))
        outside[rx], path[rx] = False, offer[rx] if by_path else 0
        degree[[tx, rx]] += 1
        better = path[rx] + cost[rx] < offer
        offer[better], parent[better] = path[rx] + cost[rx, better], rx
        if degree[tx] == max_degree:
            hosts, orphans = np.flatnonzero(~outside & (degree < max_degree)), parent == tx
            offers = path[hosts, None] + cost[hosts][:, orphans]
            offer[orphans], parent[orphans] = offers.min(axis=0), hosts[offers.argmin(axis=0)]
    return links
