"""Who holds a packet, who still waits for it, and who will never get it."""

from collections.abc import Mapping
from typing import NamedTuple

from emulator.results.tables import Cause
from emulator.scheduling.tree import Tree


class Loss(NamedTuple):
    frame: int
    cause: Cause
    tx: int | None = None
    rx: int | None = None


# A receiver's hops and metres from the source, when the packet was created.
Place = tuple[int | None, float]


class Packet:
    def __init__(
        self, number: int, created_ns: int, source: int, receivers: Mapping[int, Place]
    ) -> None:
        self.number, self.created_ns = number, created_ns
        self.receivers = receivers
        self.waiting = set(self.receivers)
        self.received_ns = {source: created_ns}  # relays that came later are here too
        self.lost: dict[int, Loss] = {}  # the nodes that it will never reach
        self.failures = dict[int, int]()  # for each node, the tries to reach it that failed
        self.abandoned: dict[int, Loss] = {}  # the receivers that stopped waiting for it

    def is_needed(self, tree: Tree, node: int) -> bool:
        """By this node, for itself or for one further down."""
        branch = [node]
        while branch:
            node = branch.pop()
            if node in self.waiting:
                return True
            if node not in self.received_ns and node not in self.lost:
                branch += tree.children[node]
        return False

    def receive(self, node: int, time_ns: int) -> None:
        self.received_ns[node] = time_ns
        self.waiting.discard(node)

    def lose(self, tree: Tree, node: int, loss: Loss) -> None:
        """To this node, and to all that could only have had it through this node."""
        branch = [node]
        while branch:
            node = branch.pop()
            if node not in self.received_ns:
                self.lost.setdefault(node, loss)
                self.waiting.discard(node)
                branch += tree.children.get(node, ())

    def abandon(self, node: int, loss: Loss) -> None:
        if node in self.waiting:
            self.waiting.remove(node)
            self.abandoned[node] = loss

    def reroute(self, tree: Tree, frame: int) -> None:
        """A node that a new tree puts below one that will never have the packet shares its fate."""
        for node in tree.hops:  # from the source down
            if loss := self.lost.get(node):
                self.lose(tree, node, loss)
            elif node == tree.source:  # lacks it only if it took over from one that left
                self.lose(tree, node, Loss(frame, Cause.NODE_LEFT))
