"""Who still needs a packet, and who is cut off from it."""

from collections import Counter

from emulator.access.control.tree import Tree
from emulator.access.tree.orders import Group
from emulator.engine.packets import Loss, Packet
from emulator.engine.seam import Deliveries
from emulator.storage.tables import Cause


class TreePacket:
    """A packet on its way down a tree that may change."""

    def __init__(self, packet: Packet, ledger: Deliveries) -> None:
        self.packet, self._ledger = packet, ledger
        self.lost: dict[int, Loss] = {}  # the nodes that it will never reach, receivers or not
        self.failures = Counter[int]()  # for each node, the tries to reach it that failed
        self.hops = {packet.origin: 0}  # of the nodes that hold it
        self.group: Group | None = None
        if packet.is_addressed:
            self.group = Group(frozenset(packet.receivers), packet.relays, packet.max_hops)
        self.tree: Tree | None = None  # the last that it has been checked against

    def is_needed(self, tree: Tree, node: int) -> bool:
        """By this node, for itself or for one further down."""
        branch = [node]
        while branch:
            node = branch.pop()
            if node in self.packet.waiting:
                return True
            may_pass_on = not self.group or self.packet.may_hold(node)
            if may_pass_on and node not in self.packet.received_ns and node not in self.lost:
                branch += tree.children[node]
        return False

    def lose(self, tree: Tree, node: int, loss: Loss) -> None:
        """To this node, and to all that could only have had it through this node."""
        branch, cut_off = [node], []
        while branch:
            node = branch.pop()
            if node not in self.packet.received_ns:
                self.lost.setdefault(node, loss)
                cut_off.append(node)
                branch += tree.children.get(node, ())
        self._ledger.gave_up(self.packet, cut_off, loss)

    def reroute(self, tree: Tree, frame: int) -> None:
        """A node that a new tree puts below one that will never have the packet shares its fate."""
        for node in tree.hops:  # from the source down
            if loss := self.lost.get(node):
                self.lose(tree, node, loss)
            elif node in self.hops and self.hops[node] == self.packet.max_hops:  # by an older tree
                for child in tree.children[node]:
                    self.lose(tree, child, Loss(frame, Cause.HOP_LIMIT, node, child))
            elif node == tree.source:  # lacks it only if it took over from one that left
                self.lose(tree, node, Loss(frame, Cause.NODE_LEFT, self.packet.origin, node))
