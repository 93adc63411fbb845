"""Forwarding down the tree: which packet a link carries, and who loses one that fails."""

from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile

import numpy as np

from emulator.access.control.demand import is_held_back
from emulator.access.control.tree import Tree
from emulator.access.tree.orders import Errand, Orders, Transfer
from emulator.access.tree.packet import TreePacket
from emulator.access.tree.played_frame import PlayedFrame
from emulator.engine.network import TrueNetwork
from emulator.engine.packets import Loss, Packet
from emulator.engine.seam import Network, Simulation
from emulator.storage.tables import Cause


class TreeForwarding:
    """A frame's tree has one root. The oldest packet that waits decides which.

    The packets after it share the frame up to the first that has another errand.
    """

    to_acknowledge = 0  # a link does that for itself

    def __init__(
        self,
        simulation: Simulation,
        retries: int,
        first_tree: Tree,
        network: TrueNetwork | None,
        is_newcomer: Callable[[int], bool],
    ) -> None:
        """network: who gets a packet that comes before its frame, as it does on demand."""
        self._simulation, self._ledger, self._retries = simulation, simulation.ledger, retries
        self._network, self._is_newcomer = network, is_newcomer
        self.tree, self._unreached = first_tree, dict[int, Cause]()  # of the source's last frame
        self._frame: PlayedFrame | None = None
        self._packets: dict[int, TreePacket] = {}  # by number, oldest first
        self._has_had_messages = False

    @property
    def source(self) -> int:
        return self._network.source if self._network else self.tree.source

    @property
    def waits(self) -> bool:
        return any(carried.packet.waiting for carried in self._packets.values())

    outlasts_frame = waits

    @property
    def awaits_newcomer(self) -> bool:
        return any(is_held_back(one.packet, self._is_newcomer) for one in self._packets.values())

    def next_errand(self) -> tuple[Errand | None, set[int]]:
        """That of the oldest packet; and for a group, who waits for the packets that have it."""
        errand = next(map(self._errand, self._ready()), None)
        if not (errand and errand.group):
            return errand, set()
        waiting = {node for carried in self._sharing(errand) for node in carried.packet.waiting}
        return errand, waiting & errand.group.addressees

    def open_frame(self, opened: PlayedFrame) -> None:
        self._frame, orders = opened, opened.orders
        if orders.errand is None:
            self.tree, self._unreached = orders.tree, opened.unreached
        for carried in self._packets.values():
            if carried.packet.is_message:
                self._check_sender(carried, orders)
        for carried in self._in_turn():
            comes_early = bool(self._network) or carried.packet.is_message
            if carried.packet.waiting and (comes_early or carried.tree is not orders.tree):
                self._check_tree(carried, opened, comes_early)
        self._packets = {n: one for n, one in self._packets.items() if one.packet.waiting}

    def _check_sender(self, carried: TreePacket, orders: Orders) -> None:
        """A message is lost if no tree can start where it is."""
        packet, holder = carried.packet, self._holder(carried)
        if holder is None:
            for rx in list(packet.waiting):
                loss = Loss(orders.frame, Cause.NODE_LEFT, packet.origin, rx)
                self._ledger.gave_up(packet, [rx], loss)
        elif holder not in orders.heard and not self._is_newcomer(holder):
            self._ledger.gave_up(packet, packet.waiting, Loss(orders.frame, Cause.NO_REPORT))

    def _check_tree(self, carried: TreePacket, opened: PlayedFrame, comes_early: bool) -> None:
        """comes_early: before its frame, so that it may be for a node not yet heard of."""
        frame, tree = opened.orders.frame, opened.orders.tree
        left_out = carried.packet.waiting - tree.hops.keys() - opened.orders.later
        if (errand := opened.orders.errand) and errand.group != carried.group:
            left_out.clear()  # it is only taken along, and its own frame is still to come
        for node in left_out:
            cause = Cause.NODE_LEFT
            if comes_early and node not in opened.orders.heard:
                cause = Cause.NO_REPORT
            loss = Loss(frame, opened.unreached.get(node, cause))
            self._ledger.gave_up(carried.packet, [node], loss)
        carried.reroute(tree, frame)
        carried.tree = tree

    def _holder(self, carried: TreePacket) -> int | None:
        """Its origin or, if that has left, the first to get it of those that are still there."""
        present = self._simulation.nodes.by_arrival
        return next((node for node in carried.packet.received_ns if node in present), None)

    def _errand(self, carried: TreePacket) -> Errand | None:
        holder = self._holder(carried) if carried.packet.is_message else None
        if holder is None or (holder == self.source and not carried.group):
            return None
        return Errand(holder, carried.group)

    def _sharing(self, errand: Errand | None) -> Iterator[TreePacket]:
        if errand is None:
            return takewhile(lambda carried: self._errand(carried) is None, self._ready())
        return takewhile(lambda carried: errand.takes_along(self._errand(carried)), self._ready())

    def _ready(self) -> Iterator[TreePacket]:
        for carried in self._packets.values():
            if carried.packet.waiting and not is_held_back(carried.packet, self._is_newcomer):
                yield carried

    def _in_turn(self) -> Iterable[TreePacket]:
        """The packets that this frame may carry. Some may be settled."""
        assert self._frame
        if not self._has_had_messages:  # this is asked for every link
            return self._packets.values()
        return self._sharing(self._frame.orders.errand)

    def network(self) -> Network | None:
        """The nodes that are there, and are in the source's tree or should be."""
        if self._network:
            return self._network.at(self._simulation.snapshot())
        assert self._frame
        now, source, hops = self._frame.opening, self.tree.source, self.tree.hops
        if self._simulation.clock.now_ns != now.time_ns:
            now = self._simulation.snapshot(now.frame)
        present = now.nodes.tolist()
        nodes = [node for node in present if hops.get(node) or node in self._unreached]
        if not nodes or source not in present:
            return None
        distances = now.distance_m(np.array([source]), np.array(nodes)).tolist()
        places = zip(map(hops.get, nodes), distances, strict=True)
        return Network(source, dict(zip(nodes, places, strict=True)))

    def offer(self, packet: Packet) -> None:
        carried = self._packets[packet.number] = TreePacket(packet, self._ledger)
        self._has_had_messages |= packet.is_message
        if self._network or packet.is_message or not self._frame:
            return
        carried.tree = self.tree
        for node, cause in self._unreached.items():
            carried.lose(self.tree, node, Loss(self._frame.orders.frame, cause))

    def next_packet(self, tx: int, rx: int) -> int | None:
        """The oldest packet that tx holds and rx lacks."""
        assert self._frame
        for carried in self._in_turn():
            held = carried.packet.received_ns
            if rx not in held and tx in held and carried.is_needed(self._frame.orders.tree, rx):
                return carried.packet.number
        return None

    def deliver(self, transfers: Iterable[Transfer]) -> None:
        assert self._frame
        event, tree = self._simulation.journal.event, self._frame.orders.tree
        for frame, slot, tx, rx, number, failure, sinr in transfers:
            event(frame, "outage" if failure else "receive", rx, tx, number, slot)
            if number is None:
                continue
            carried = self._packets[number]
            if not carried.packet.waiting:  # its deadline passed while it was on the air
                continue
            if not failure:
                carried.hops[rx] = hops = carried.hops[tx] + 1
                if not carried.packet.is_message:  # the stream's are those of the tree
                    hops = tree.hops[rx] if self._network else 0
                self._ledger.received(rx, carried.packet, hops, tx, sinr)
                continue
            carried.failures[rx] += 1
            if carried.failures[rx] > self._retries:
                carried.lose(tree, rx, Loss(frame, failure, tx, rx))
