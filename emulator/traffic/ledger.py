"""The ledger of deliveries: every packet ends as delivered, lost or in flight for each receiver."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from itertools import count

from simpy.events import ProcessGenerator

from emulator.common.units import ms_to_ns
from emulator.engine.clock import Clock, Phase, Timetable
from emulator.engine.journal import Journal
from emulator.engine.packets import Loss, Packet
from emulator.scenario.common_keys import Stream as StreamKeys
from emulator.storage.tables import Cause
from emulator.traffic.awareness import MessagePairs


class Ledger:
    def __init__(
        self,
        clock: Clock,
        timetable: Timetable,
        journal: Journal,
        keys: StreamKeys,
        pairs: MessagePairs,
    ) -> None:
        self.clock, self.timetable, self.journal, self._keys = clock, timetable, journal, keys
        self._pairs = pairs
        self.under_way: deque[Packet] = deque()  # oldest first
        self._numbers = count()
        # Each origin's, oldest first. A message that has settled takes up no room.
        self._queues: dict[int, dict[Packet, None]] = defaultdict(dict)
        # They get each of a message's receivers as that gets it, the last sender, and the SINR.
        self.on_message: list[Callable[[int, Packet, int, float], object]] = []

    def open(self, packet: Packet) -> None:
        packet.number, origin = next(self._numbers), packet.origin
        self.under_way.append(packet)
        self._queues[origin][packet] = None
        self.journal.event(self._frame(), "packet_created", origin, packet=packet.number)
        if packet.is_message:
            self._pairs.addressed(packet)
        if self._keys.deadline_ms:
            self.clock.process(self.expire(packet, ms_to_ns(self._keys.deadline_ms)))

    def for_nobody(self, message: Packet) -> None:
        """It is not sent, but it tells that all are out of its range."""
        self._pairs.addressed(message)

    def expire(self, packet: Packet, deadline_ns: int) -> ProcessGenerator:
        yield self.clock.at(packet.created_ns + deadline_ns, Phase.CLOSE_FRAME)
        self._drop(packet, self.timetable.frame_at(self.clock.now_ns - 1), Cause.DEADLINE)

    def received(
        self,
        node: int,
        packet: Packet,
        hops: int | None = None,
        sender: int | None = None,
        sinr: float = math.nan,
    ) -> None:
        packet.received_ns[node] = self.clock.now_ns
        packet.waiting.discard(node)
        self._note_if_settled(packet)
        if hops and node in packet.receivers:
            packet.receivers[node] = (hops, packet.receivers[node][1])
        if packet.is_message and node in packet.receivers and not packet.is_logged:
            self._pairs.received(node, packet)
            for listener in self.on_message:
                listener(node, packet, packet.origin if sender is None else sender, sinr)

    def gave_up(self, packet: Packet, nodes: Iterable[int], loss: Loss) -> None:
        for node in packet.waiting.intersection(nodes):
            packet.waiting.remove(node)
            packet.losses[node] = loss
        self._note_if_settled(packet)

    def node_left(self, node: int) -> None:
        loss = Loss(self._frame(), Cause.NODE_LEFT)
        self._pairs.node_left(node)
        for packet in self.under_way:
            self.gave_up(packet, [node], loss)

    def is_full(self, origin: int) -> bool:
        return len(self._queues[origin]) >= self._keys.queue_packets

    def retire(self, origin: int) -> None:
        """Drop what this node has no room for, and hand the settled packets to the journal."""
        queue, under_way = self._queues[origin], self.under_way
        while len(queue) > self._keys.queue_packets:
            del queue[oldest := next(iter(queue))]
            self._drop(oldest, self._frame(), Cause.QUEUE_FULL)
        while under_way and not under_way[0].waiting:
            self._free_room(under_way[0])
            self.journal.packet(under_way.popleft())

    def _note_if_settled(self, packet: Packet) -> None:
        if not packet.waiting and packet.is_message:
            self._free_room(packet)

    def _free_room(self, packet: Packet) -> None:
        self._queues[packet.origin].pop(packet, None)

    def _drop(self, packet: Packet, frame: int, cause: Cause) -> None:
        packet.expired = True
        if packet.waiting:
            self.journal.event(frame, "packet_dropped", packet=packet.number)
        self.gave_up(packet, packet.waiting, Loss(frame, cause))

    def _frame(self) -> int:
        return self.timetable.frame_at(self.clock.now_ns)
