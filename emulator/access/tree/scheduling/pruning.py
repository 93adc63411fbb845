"""Cutting a tree down to the links that an addressed message needs."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable

import numpy as np

from emulator.access.control.tree import Tree
from emulator.common.arrays import Bools, Ints


def pruned(tree: Tree, wanted: Iterable[int], max_degree: int | None = None) -> Tree:
    """The ways to these nodes. One that would give a node too many links is left out."""
    parent, degree = {rx: tx for tx, rx in tree.links}, Counter[int]()
    kept = {tree.source}
    for node in wanted:
        way = []
        while node not in kept:
            way.append(node)
            node = parent[node]
        if way and (max_degree is None or degree[node] < max_degree):
            kept.update(way)
            degree.update([*way, *(parent[own] for own in way)])
    places = {old: new for new, old in enumerate(k for k, rx in enumerate(tree.rx) if rx in kept)}
    at_once = (places[link] for link in tree.at_once if link in places)
    return Tree(tree.source, (tree.links[link] for link in places), at_once)


def shortened(
    tree: Tree, wanted: Collection[int], max_hops: int, usable: Callable[[Ints, Ints], Bools]
) -> Tree:
    """If a wanted node is too deep, each node hangs from its highest ancestor that reaches it."""
    if all(tree.hops[node] <= max_hops for node in wanted):
        return tree
    above: dict[int, list[int]] = {tree.source: []}  # each node's ancestors, the nearest first
    hops, links = {tree.source: 0}, []
    for tx, rx in tree.links:
        above[rx] = [tx, *above[tx]]
        reaches = usable(np.array(above[rx]), np.full(len(above[rx]), rx))
        options = [tx, *(node for node, does in zip(above[rx], reaches, strict=True) if does)]
        parent = min(options, key=hops.__getitem__)
        hops[rx] = hops[parent] + 1
        links.append((parent, rx))
    return Tree(tree.source, links)
