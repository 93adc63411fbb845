"""A tree chosen in each frame from the reported channels themselves.

A link carries one packet a frame, so a node that has to wait for its parent never catches up. If
two nodes took turns at feeding each other, both would fall further behind each time. So the nodes
are ranked by their mean losses, and a parent must rank before its child: delay then grows along
that one order, and stops.

That alone would leave the first nodes almost no choice. They form a core in which any may feed
any, and whose links are scheduled from the source down, so that none of them ever waits.
"""

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.routing import Topology, grow
from emulator.common.arrays import Ints, Real

CANDIDATES = 10  # for each node, the parents with the least mean loss whose channels are looked at


class AdaptiveTree:
    def __init__(self, core: int) -> None:
        """core: nodes besides the source. With more than there are slots, one might wait."""
        self.core = core
        self._ranked_for = b""

    def tree(self, topology: Topology) -> Tree:
        from scipy.optimize import linear_sum_assignment  # slow to import

        nodes, root = topology.nodes, topology.nodes.tolist().index(topology.source)
        core = min(len(nodes), self.core + 1)
        limit = min(len(nodes), topology.max_degree or len(nodes))
        if (layout := nodes[root].tobytes() + topology.cost.tobytes()) != self._ranked_for:
            self._ranked_for, self._order = layout, _rank(topology.cost, root)
            self._mean_cost = topology.cost[np.ix_(self._order, self._order)]
            self._allowed = np.triu(np.ones_like(topology.cost, bool), k=1)  # [parent, child]
            self._allowed[1:core, 1:core] = ~np.eye(core - 1, dtype=bool)
            self._candidates = _nearest(np.where(self._allowed, self._mean_cost, np.inf))
        order, (tx, rx) = self._order, self._candidates
        if not len(tx):
            return Tree(topology.source, ())
        ranked = nodes[order]
        known = topology.favour[order[tx], order[rx]] / topology.strength(ranked[tx], ranked[rx])
        # A parent that was not looked at is taken only if the others are full.
        cost = np.where(self._allowed, np.maximum(100 * self._mean_cost, known.max()), np.inf)
        cost[tx, rx] = known

        links = grow(cost[:core, :core], 0, max(2, limit), by_path=False)
        at_once = [link for link, (parent, _) in enumerate(links) if parent]
        # Every other node takes one of the places for children that earlier nodes have left. The
        # square makes one weak link count for more than several middling ones.
        degree = np.bincount(np.ravel(links), minlength=len(nodes)).clip(min=1)
        places = np.arange(len(nodes)).repeat(limit - degree)
        children, taken = linear_sum_assignment(cost[places, core:].T ** 2)
        links += zip(places[taken].tolist(), (children + core).tolist(), strict=True)
        named = ranked.tolist()
        return Tree(topology.source, [(named[tx], named[rx]) for tx, rx in links], at_once)


def _rank(cost: Real, root: int) -> Ints:
    """From the source on, always the node with the best choice of parents among those before it.

    cost: one over the mean SNR.
    """
    worth, order = np.log1p(1 / cost), [root]
    choice = np.zeros(len(cost))
    for _ in range(len(cost) - 1):
        choice += worth[order[-1]]
        choice[order[-1]] = -np.inf
        order.append(int(choice.argmax()))
    return np.array(order)


def _nearest(cost: Real) -> tuple[Ints, ...]:
    chosen = np.zeros_like(cost, bool)
    np.put_along_axis(chosen, np.argsort(cost, axis=0)[:CANDIDATES], True, axis=0)
    return np.nonzero(chosen & np.isfinite(cost))
