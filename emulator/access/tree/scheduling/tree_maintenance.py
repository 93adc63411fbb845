"""Keeping a tree as nodes move, come and go: who is in it, who is its source, when it changes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.routing import Routing, Topology
from emulator.common.admission import EVERYBODY, Admission, successor
from emulator.common.arrays import Ints, Real
from emulator.common.errors import InputError
from emulator.common.limits import MOST_NODES
from emulator.common.units import from_db

MeanSnr = Callable[[Ints, Ints], Real]  # (transmitters, receivers) -> as far as it is known

_KEEP = 1e-30  # between rebuilds, a link that still has both its nodes costs next to nothing
_LEAST_M2 = 1e-6  # so that nodes in one place are not taken as having no link


@dataclass(frozen=True)
class TreePolicy:
    routing: Routing
    by_path_loss: bool = False  # else a link costs its length squared
    max_degree: int | None = None
    rebuild_ns: int = 0
    hysteresis_db: float = 0.0
    admission: Admission = EVERYBODY
    follows_fading: bool = False  # whether the routing may look at the channels of the moment


class TreeMaintenance:
    def __init__(self, policy: TreePolicy, source: int) -> None:
        self.policy, self.source = policy, source
        self.tree = Tree(source, ())
        self.members = frozenset[int]()
        self._rebuild_due_ns = 0
        self._made_from: tuple[object, ...] = ()

    def move_root(self, source: int) -> None:
        if source != self.source:
            self.source, self._rebuild_due_ns, self._made_from = source, -(2**62), ()

    def update(
        self,
        time_ns: int,
        nodes: Ints,
        xy: Real,
        mean_snr: MeanSnr,
        strength: MeanSnr | None = None,
    ) -> Tree:
        """The tree over `nodes` at `xy`. It is the same object for as long as its links are."""
        if self.source not in nodes:
            self.source = successor(nodes, xy, self.members)
        if self.policy.admission != EVERYBODY:
            admitted = self.policy.admission.members(nodes, xy, self.source)
            nodes, xy = nodes[admitted], xy[admitted]
        check_size(len(nodes))
        members, rebuild = frozenset(nodes.tolist()), time_ns >= self._rebuild_due_ns
        if members == self.members and not rebuild:
            return self.tree
        if rebuild:
            period_ns = max(1, self.policy.rebuild_ns)
            self._rebuild_due_ns = (time_ns // period_ns + 1) * period_ns

        made_from = (nodes.tobytes(), xy.tobytes(), rebuild, self.tree)
        if self.policy.by_path_loss or self.policy.follows_fading or made_from != self._made_from:
            cost, limit = self._cost(nodes, xy, mean_snr), self.policy.max_degree
            favour = self._favour(
                nodes, members, from_db(-self.policy.hysteresis_db) if rebuild else _KEEP
            )
            topology = Topology(
                nodes=nodes,
                source=self.source,
                xy=xy,
                cost=cost,
                favour=favour,
                max_degree=limit,
                strength=strength or mean_snr,
            )
            tree = self.policy.routing.tree(topology)
            if tree.source != self.tree.source or set(tree.links) != set(self.tree.links):
                self.tree = tree
        self.members, self._made_from = members, made_from
        return self.tree

    def _favour(self, nodes: Ints, members: frozenset[int], factor: float) -> Real:
        favour = np.ones((len(nodes), len(nodes)))
        if factor != 1:
            old = np.array(
                [link for link in self.tree.links if members.issuperset(link)], dtype=int
            )
            tx, rx = nodes.searchsorted(old.reshape(-1, 2).T)
            favour[tx, rx] = favour[rx, tx] = factor
        return favour

    def _cost(self, nodes: Ints, xy: Real, mean_snr: MeanSnr) -> Real:
        if not self.policy.by_path_loss:
            across, along = (np.subtract.outer(axis, axis) for axis in xy.T)
            return np.asarray(across * across + along * along + _LEAST_M2)
        count = len(nodes)
        loss = 1 / mean_snr(nodes.repeat(count), np.tile(nodes, count)).reshape(count, count)
        return np.maximum(loss, loss.T)


def check_size(nodes: int) -> None:
    if nodes > MOST_NODES:
        raise InputError(
            f"the tree would have {nodes} nodes, and the limit is {MOST_NODES}. "
            "Narrow it with network.range_m or mobility.area_m."
        )
