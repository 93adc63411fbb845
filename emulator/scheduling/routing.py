"""Choosing the tree from reported positions."""

from typing import Protocol

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial.distance import cdist

from emulator.common.arrays import Ints, Real
from emulator.scheduling.tree import Tree


class Routing(Protocol):
    def tree(self, nodes: Ints, xy: Real, source: int) -> Tree:
        """A tree from `source` over `nodes` (N,), which were reported at `xy` (N, 2), in metres."""


class MinimumSpanningTree:
    """The tree of least total length."""

    def tree(self, nodes: Ints, xy: Real, source: int) -> Tree:
        # SciPy reads a length of zero as no edge. Adding a metre to all leaves the tree the same.
        spanning = csgraph.minimum_spanning_tree(csr_array(np.triu(cdist(xy, xy) + 1, k=1)))
        root = nodes.tolist().index(source)
        order, parent = csgraph.breadth_first_order(spanning, root, directed=False)
        receivers = order[1:]
        links = zip(nodes[parent[receivers]].tolist(), nodes[receivers].tolist(), strict=True)
        return Tree(source, links)


def most_central(nodes: Ints, xy: Real, centre: Real) -> int:
    return int(nodes[np.argmin(np.linalg.norm(xy - centre, axis=1))])
