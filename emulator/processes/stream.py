"""The packet stream: created at the source, and passed down the tree."""

import math
from collections import deque
from fractions import Fraction
from itertools import count

import simpy
from simpy.events import ProcessGenerator

from emulator.processes.clock import Clock, Timetable
from emulator.processes.journal import Journal
from emulator.processes.messages import Orders
from emulator.processes.nodes import Nodes
from emulator.processes.packets import Loss, Packet
from emulator.results.tables import Cause
from emulator.scheduling.tree import Tree


class Stream:
    """Takes `orders`, for their tree, and `transfers`, a list for each slot."""

    def __init__(
        self,
        clock: Clock,
        timetable: Timetable,
        journal: Journal,
        nodes: Nodes,
        source: int,
        load: float,
    ) -> None:
        """load: packets a frame, evenly spaced, starting with frame 0."""
        self.clock, self.timetable, self.journal, self.nodes = clock, timetable, journal, nodes
        self.orders = simpy.Store(clock)
        self.transfers = simpy.Store(clock)
        self._tree = Tree(source, ())
        self._load = Fraction(str(load))
        self._numbers = count()
        self._open: deque[Packet] = deque()  # oldest first, with consecutive numbers
        clock.process(self.create_packets())
        clock.process(self.deliver_packets())
        clock.process(self.note_departures())

    def next_packet(self, tx: int, rx: int) -> int | None:
        """The oldest packet that tx holds and rx lacks."""
        for packet in self._open:
            if packet.is_due(self._tree, tx, rx):
                return packet.number
        return None

    def create_packets(self) -> ProcessGenerator:
        while True:
            orders: Orders = yield self.orders.get()
            if orders.tree and orders.tree is not self._tree:
                self._tree = orders.tree
                for packet in self._open:
                    packet.reroute(self._tree, orders.frame)
            if math.ceil((orders.frame + 1) * self._load) > math.ceil(orders.frame * self._load):
                self._create_packet(orders)
            while self._open and not self._open[0].waiting:
                self.journal.packet(self._open.popleft())

    def _create_packet(self, orders: Orders) -> None:
        """It is meant for the nodes that are there and in the tree; before any tree, for all."""
        source, members = self._tree.source, set(self.nodes.present().tolist())
        if not orders.cold:
            members.intersection_update(orders.tree.hops if orders.tree else ())
        if source not in members or len(members) < 2:
            return
        packet = Packet(next(self._numbers), self.clock.now_ns, source, members - {source})
        self._open.append(packet)
        self.journal.event(orders.frame, "packet_created", source, packet=packet.number)
        if orders.cold:
            for node in packet.receivers:
                packet.lose(self._tree, node, Loss(orders.frame, Cause.NO_REPORT))

    def deliver_packets(self) -> ProcessGenerator:
        while True:
            for frame, slot, tx, rx, number, failure in (yield self.transfers.get()):
                self.journal.event(frame, "outage" if failure else "receive", rx, tx, number, slot)
                if number is None:
                    continue
                packet = self._open[number - self._open[0].number]
                if failure:
                    packet.lose(self._tree, rx, Loss(frame, failure, tx, rx))
                else:
                    packet.receive(rx, self.clock.now_ns)

    def note_departures(self) -> ProcessGenerator:
        while True:
            node = yield self.nodes.departures.get()
            for packet in self._open:
                packet.abandon(node, self.timetable.next_frame(self.clock.now_ns))

    def close(self) -> None:
        """Log the packets that are still under way."""
        while self._open:
            self.journal.packet(self._open.popleft())
