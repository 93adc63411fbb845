"""Forwarding down the tree: which packet a link carries, and who loses one that fails."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from emulator.processes.access import Deliveries, Network, Simulation
from emulator.processes.network import TrueNetwork
from emulator.processes.packets import Loss, Packet
from emulator.processes.scheduled.tree.messages import Transfer
from emulator.processes.scheduled.tree.outcome import FrameOutcome
from emulator.results.tables import Cause
from emulator.scheduling.tree import Tree


class TreePacket:
    """A packet on its way down a tree that may change."""

    def __init__(self, packet: Packet, ledger: Deliveries) -> None:
        self.packet, self._ledger = packet, ledger
        self.lost: dict[int, Loss] = {}  # the nodes that it will never reach, receivers or not
        self.failures = Counter[int]()  # for each node, the tries to reach it that failed

    def is_needed(self, tree: Tree, node: int) -> bool:
        """By this node, for itself or for one further down."""
        branch = [node]
        while branch:
            node = branch.pop()
            if node in self.packet.waiting:
                return True
            if node not in self.packet.received_ns and node not in self.lost:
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
            elif node == tree.source:  # lacks it only if it took over from one that left
                self.lose(tree, node, Loss(frame, Cause.NODE_LEFT))


class TreeForwarding:
    to_acknowledge = 0  # a link does that for itself

    def __init__(
        self, simulation: Simulation, retries: int, first_tree: Tree, network: TrueNetwork | None
    ) -> None:
        """network: who gets a packet that comes before its frame, as it does on demand."""
        self._simulation, self._ledger, self._retries = simulation, simulation.ledger, retries
        self.tree, self._network = first_tree, network
        self._frame: FrameOutcome | None = None
        self._packets: dict[int, TreePacket] = {}  # by number, oldest first

    @property
    def source(self) -> int:
        return self._network.source if self._network else self.tree.source

    @property
    def waits(self) -> bool:
        return any(carried.packet.waiting for carried in self._packets.values())

    outlasts_frame = waits

    def open_frame(self, opened: FrameOutcome) -> None:
        self._frame, frame, tree = opened, opened.orders.frame, opened.orders.tree
        if tree is not self.tree or self._network:
            self.tree = tree
            for carried in self._packets.values():
                for node in carried.packet.waiting - tree.hops.keys():
                    # A packet that came before its frame may be for a node not yet heard of.
                    unheard = self._network and node not in opened.orders.heard
                    cause = opened.unreached.get(
                        node, Cause.NO_REPORT if unheard else Cause.NODE_LEFT
                    )
                    self._ledger.gave_up(carried.packet, [node], Loss(frame, cause))
                carried.reroute(tree, frame)
        self._packets = {n: one for n, one in self._packets.items() if one.packet.waiting}

    def network(self) -> Network | None:
        """The nodes that are there, and are in the tree or should be."""
        if self._network:
            return self._network.at(self._network.snapshot())
        assert self._frame
        now, source, hops = self._frame.opening, self.tree.source, self.tree.hops
        if (now_ns := self._simulation.clock.now_ns) != now.time_ns:
            now = self._simulation.channel.at(now.frame, now_ns, self._simulation.nodes.present())
        present = now.nodes.tolist()
        nodes = [node for node in present if hops.get(node) or node in self._frame.unreached]
        if not nodes or source not in present:
            return None
        distances = now.distance_m(np.array([source]), np.array(nodes)).tolist()
        places = zip(map(hops.get, nodes), distances, strict=True)
        return Network(source, dict(zip(nodes, places, strict=True)))

    def offer(self, packet: Packet) -> None:
        carried = self._packets[packet.number] = TreePacket(packet, self._ledger)
        if self._network or not self._frame:
            return
        for node, cause in self._frame.unreached.items():
            carried.lose(self.tree, node, Loss(self._frame.orders.frame, cause))

    def next_packet(self, tx: int, rx: int) -> int | None:
        """The oldest packet that tx holds and rx lacks."""
        for number, carried in self._packets.items():
            held = carried.packet.received_ns
            if rx not in held and tx in held and carried.is_needed(self.tree, rx):
                return number
        return None

    def deliver(self, transfers: Iterable[Transfer]) -> None:
        event = self._simulation.journal.event
        for frame, slot, tx, rx, number, failure in transfers:
            event(frame, "outage" if failure else "receive", rx, tx, number, slot)
            if number is None:
                continue
            carried = self._packets[number]
            if not carried.packet.waiting:  # its deadline passed while it was on the air
                continue
            if not failure:
                self._ledger.received(
                    rx, carried.packet, self.tree.hops[rx] if self._network else None
                )
                continue
            carried.failures[rx] += 1
            if carried.failures[rx] > self._retries:
                carried.lose(self.tree, rx, Loss(frame, failure, tx, rx))
