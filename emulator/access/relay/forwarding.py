"""The packets under way: which go in a frame, and when one is given up."""

from collections import deque
from collections.abc import Callable, Mapping

from emulator.access.control.demand import is_held_back
from emulator.channel.truth import Snapshot
from emulator.engine.network import TrueNetwork
from emulator.engine.packets import Loss, Packet
from emulator.engine.seam import Network, Simulation
from emulator.storage.tables import Cause

MOST_WAVES = 16
IN_REACH = 0.9  # a node is, if the plan gives it this chance


class Wave:
    """A packet that has begun to spread."""

    def __init__(self, packet: Packet) -> None:
        self.packet, self.tries = packet, 0
        self.hops = {packet.origin: 0}  # of the nodes that hold it
        # Of the frame in hand
        self.chances: Mapping[int, float] = {}  # for the receivers that were planned for
        self.best_miss: dict[int, tuple[float, int, Cause]] = {}  # SINR, sender and cause
        self.has_spread = self.had_silence = False

    @property
    def is_crossing(self) -> bool:
        """Whether the plan leaves some receiver for a later frame."""
        return any(self.chances.get(node, 1) < IN_REACH for node in self.packet.waiting)

    def may_send(self, node: int) -> bool:
        packet = self.packet
        return node in self.hops and self.hops[node] != packet.max_hops and not packet.expired

    def loss(self, frame: int, node: int) -> Loss:
        if node not in self.chances:
            return Loss(frame, Cause.NO_REPORT)
        if self.chances[node] < 0.5 and self.packet.max_hops in self.hops.values():
            return Loss(frame, Cause.HOP_LIMIT)
        if node not in self.best_miss:
            return Loss(frame, Cause.NEVER_FORWARDED if self.had_silence else Cause.TOO_WEAK)
        _, sender, cause = self.best_miss[node]
        if cause == Cause.TOO_WEAK and self.chances[node] >= 0.5:
            cause = Cause.NEVER_FORWARDED if self.had_silence else Cause.FADING
        return Loss(frame, cause, sender, node)


class RelayForwarding:
    tree = None

    def __init__(
        self, simulation: Simulation, retries: int, is_newcomer: Callable[[int], bool]
    ) -> None:
        self._simulation, self._ledger = simulation, simulation.ledger
        self._network = TrueNetwork(simulation)
        self._retries = retries
        self._is_newcomer = is_newcomer
        simulation.nodes.on_leave.append(self._node_left)
        self._queue: deque[Packet] = deque()
        self.waves: list[Wave] = []  # oldest first

    @property
    def source(self) -> int:
        return self._network.source

    @property
    def waits(self) -> bool:
        return self._has_queue() or any(wave.packet.waiting for wave in self.waves)

    @property
    def outlasts_frame(self) -> bool:
        return self._has_queue() or any(wave.is_crossing for wave in self.waves)

    @property
    def to_acknowledge(self) -> int:
        return sum(bool(wave.packet.waiting) for wave in self.waves)

    @property
    def awaits_newcomer(self) -> bool:
        return any(is_held_back(packet, self._is_newcomer) for packet in self._queue)

    def network(self, now: Snapshot | None = None) -> Network | None:
        if not (found := self._network.at(now or self._simulation.snapshot())):
            return None
        if not self._simulation.timetable.frames_are_ticks:  # a sounding follows each packet
            return found
        receivers = {n: place for n, place in found.receivers.items() if not self._is_newcomer(n)}
        return Network(found.source, receivers) if receivers else None

    def offer(self, packet: Packet) -> None:
        self._drop_settled()
        self._queue.append(packet)

    def open_frame(self) -> Wave | None:
        """One more packet starts in each frame. Returns it, if there is one."""
        self.waves = [wave for wave in self.waves if wave.packet.waiting]
        for wave in self.waves:
            wave.chances, wave.best_miss, wave.has_spread, wave.had_silence = {}, {}, False, False
        self._drop_settled()
        ready = (packet for packet in self._queue if packet.waiting)
        oldest = next((one for one in ready if not is_held_back(one, self._is_newcomer)), None)
        if len(self.waves) >= MOST_WAVES or oldest is None:
            return None
        self._queue.remove(oldest)
        self.waves.append(Wave(oldest))
        return self.waves[-1]

    def received(self, wave: Wave, node: int, sender: int, sinr: float) -> None:
        wave.hops[node], wave.has_spread = wave.hops[sender] + 1, True
        self._ledger.received(node, wave.packet, wave.hops[node], sender, sinr)

    def close_frame(self, frame: int, carried: set[int]) -> None:
        """A frame is a try, unless it took the packet on towards nodes that were out of reach.

        carried: the packets that had a sender. Another has only had to wait for older ones.
        """
        for place, wave in enumerate(self.waves):
            had_turn = not place or wave.packet.number in carried or not carried
            if had_turn and not (wave.has_spread and wave.is_crossing):
                wave.tries += 1
            for node in list(wave.packet.waiting) if wave.tries > self._retries else ():
                self._ledger.gave_up(wave.packet, [node], wave.loss(frame, node))

    def _node_left(self, node: int) -> None:
        """It takes along the messages that it has not begun to send."""
        frame = self._simulation.frame
        for packet in self._queue:
            if packet.is_message and packet.origin == node:
                for rx in list(packet.waiting):
                    self._ledger.gave_up(packet, [rx], Loss(frame, Cause.NODE_LEFT, node, rx))

    def _has_queue(self) -> bool:
        self._drop_settled()
        return bool(self._queue)

    def _drop_settled(self) -> None:
        while self._queue and not self._queue[0].waiting:
            self._queue.popleft()
