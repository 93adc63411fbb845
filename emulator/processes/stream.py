"""The packet stream: created at the source, and passed down the tree."""

from collections import deque
from fractions import Fraction
from itertools import count

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.common.units import ms_to_ns
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.journal import Journal
from emulator.processes.outcome import FrameOutcome
from emulator.processes.packets import Loss, Packet
from emulator.results.tables import Cause
from emulator.scenario.schema import Stream as StreamKeys
from emulator.scheduling.tree import Tree


class Stream:
    """Takes `openings`, one for each frame; `transfers`, a list for each slot; and departures."""

    def __init__(
        self,
        clock: Clock,
        timetable: Timetable,
        journal: Journal,
        departures: simpy.Store,
        keys: StreamKeys,
    ) -> None:
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.departures = departures
        self.openings = simpy.Store(clock)
        self.transfers = simpy.Store(clock)
        self._tree = Tree(-1, ())
        self._load = Fraction(str(keys.load)).as_integer_ratio()
        self._keys = keys
        self._numbers = count()
        self.under_way: deque[Packet] = deque()  # oldest first, with consecutive numbers
        clock.process(self.create_packets())
        clock.process(self.deliver_packets())
        clock.process(self.note_departures())

    def next_packet(self, tx: int, rx: int) -> int | None:
        """The oldest packet that tx holds and rx lacks."""
        for packet in self.under_way:
            held = packet.received_ns
            if rx not in held and tx in held and packet.is_needed(self._tree, rx):
                return packet.number
        return None

    def create_packets(self) -> ProcessGenerator:
        while True:
            opened: FrameOutcome = yield self.openings.get()
            frame, tree = opened.orders.frame, opened.orders.tree
            if tree is not self._tree:
                self._tree = tree
                for packet in self.under_way:
                    for node in packet.waiting - tree.hops.keys():
                        packet.abandon(
                            node, Loss(frame, opened.unreached.get(node, Cause.NODE_LEFT))
                        )
                    packet.reroute(tree, frame)
            # Evenly spaced, starting with frame 0.
            for _ in range(self._created_before(frame + 1) - self._created_before(frame)):
                self._create_packet(opened)
            while len(self.under_way) > self._keys.queue_packets:
                self._drop(self.under_way[0], frame, Cause.QUEUE_FULL)
                self.journal.packet(self.under_way.popleft())
            while self.under_way and not self.under_way[0].waiting:
                self.journal.packet(self.under_way.popleft())

    def _created_before(self, frame: int) -> int:
        packets, frames = self._load
        return -(-frame * packets // frames)

    def _create_packet(self, opened: FrameOutcome) -> None:
        """It is meant for the nodes that are there, and are in the tree or should be."""
        frame, source, hops = opened.orders.frame, self._tree.source, self._tree.hops
        present = opened.opening.nodes.tolist()
        nodes = [node for node in present if hops.get(node) or node in opened.unreached]
        if not nodes or source not in present:
            return
        distances = opened.opening.distance_m(np.array([source]), np.array(nodes)).tolist()
        places = dict(zip(nodes, zip(map(hops.get, nodes), distances, strict=True), strict=True))
        packet = Packet(next(self._numbers), self.clock.now_ns, source, places)
        self.under_way.append(packet)
        self.journal.event(frame, "packet_created", source, packet=packet.number)
        for node, cause in opened.unreached.items():
            packet.lose(self._tree, node, Loss(frame, cause))
        if self._keys.deadline_ms:
            self.clock.process(self.expire(packet, ms_to_ns(self._keys.deadline_ms)))

    def expire(self, packet: Packet, deadline_ns: int) -> ProcessGenerator:
        yield self.clock.at(packet.created_ns + deadline_ns, Phase.CLOSE_FRAME)
        self._drop(packet, self.timetable.next_frame(self.clock.now_ns - 1), Cause.DEADLINE)

    def _drop(self, packet: Packet, frame: int, cause: Cause) -> None:
        if packet.waiting:
            self.journal.event(frame, "packet_dropped", packet=packet.number)
        for node in list(packet.waiting):
            packet.abandon(node, Loss(frame, cause))

    def deliver_packets(self) -> ProcessGenerator:
        while True:
            for frame, slot, tx, rx, number, failure in (yield self.transfers.get()):
                self.journal.event(frame, "outage" if failure else "receive", rx, tx, number, slot)
                if number is None:
                    continue
                packet = self.under_way[number - self.under_way[0].number]
                if not packet.waiting:  # its deadline passed while it was on the air
                    continue
                if not failure:
                    packet.receive(rx, self.clock.now_ns)
                    continue
                packet.failures[rx] = packet.failures.get(rx, 0) + 1
                if packet.failures[rx] > self._keys.retries:
                    packet.lose(self._tree, rx, Loss(frame, failure, tx, rx))

    def note_departures(self) -> ProcessGenerator:
        while True:
            node = yield self.departures.get()
            loss = Loss(self.timetable.next_frame(self.clock.now_ns), Cause.NODE_LEFT)
            for packet in self.under_way:
                packet.abandon(node, loss)
