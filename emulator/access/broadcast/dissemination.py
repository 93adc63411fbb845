"""One packet, spreading from node to node until nobody is left to send it."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from emulator.access.broadcast.frames import CAUSES, EndedFrame, Sender
from emulator.access.broadcast.log import StationLog
from emulator.access.broadcast.losses import out_of_reach
from emulator.access.broadcast.observing import Observers
from emulator.access.broadcast.rules import CustomRule, Heard, Rule
from emulator.compiled.receptions import Fate
from emulator.engine.clock import Phase
from emulator.engine.packets import Loss, Packet
from emulator.engine.seam import Simulation
from emulator.storage.tables import Cause


@dataclass(frozen=True)
class SharedAir:
    """What the disseminations of all packets have in common."""

    simulation: Simulation
    needed_sinr: Callable[[int], float]  # for half of the frames with so many bytes to get through
    rule: Rule
    log: StationLog
    observers: Observers | None  # if a user's rule has any
    stations: dict[int, Sender] = field(default_factory=dict)  # of the nodes that are there
    spreading: dict[int, Packet] = field(default_factory=dict)  # that some node is still to send

    @property
    def frame_just_ended(self) -> int:
        """The tick of a transmission that ends now."""
        return self.simulation.timetable.frame_at(self.simulation.clock.now_ns - 1)


class Dissemination:
    wants_sinr = True

    def __init__(self, air: SharedAir, packet: Packet) -> None:
        self.air, self.packet, self._clock = air, packet, air.simulation.clock
        air.spreading[packet.number] = packet
        self.hops = {packet.origin: 0}  # of the nodes that hold it
        self.copies = Counter[int]()
        self.origin_xy: list[float] = []
        if isinstance(air.rule, CustomRule):  # no other asks, and it would delay the first hop
            tracks, origin = air.simulation.nodes.tracks, np.array([packet.origin])
            self.origin_xy = tracks.poses(origin, packet.created_ns).xy[0].tolist()
        self._timing: set[int] = set()  # the nodes that wait to send it on
        self._pending = 0  # waits, places in queues and transmissions
        self._unsent: dict[int, Cause] = {}  # why a node that holds it has not sent it
        self._best_chance: dict[int, tuple[float, Loss]] = {}  # of a receiver: its loudest miss

    def send_from(self, node: int) -> None:
        self._pending += 1
        if station := self.air.stations.get(node):
            station.send(self)
        else:
            self.dropped(node, Cause.NODE_LEFT)

    def _wait_is_over(self, node: int) -> None:
        if node in self._timing:
            self._timing.remove(node)
            self.send_from(node)
            self._done()

    def sending(self, sender: int) -> None:
        self._unsent.pop(sender, None)

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None:
        self.air.log.receptions(transmission, ended)
        if self.air.observers:
            self.air.observers.add(sender, ended)
        may_cancel = self._timing and self.air.rule.minds_duplicates
        all_have_it = self.hops.keys() >= self.air.stations.keys()
        if not self.packet.expired and (may_cancel or not all_have_it):
            fates = ended.entries["fate"]
            noticed = fates.nonzero()[0]
            found = (noticed, ended.nodes[noticed], fates[noticed])
            for place, node, fate in zip(*(column.tolist() for column in found), strict=True):
                if fate != Fate.DECODED:
                    if node in self.packet.waiting:
                        self._missed(node, sender, ended.snr[node], fate)
                elif node not in self.hops:
                    self._received(_Copy(self, ended, place, node, sender))
                elif node in self._timing and self.air.rule.minds_duplicates:
                    self._received_again(_Copy(self, ended, place, node, sender))

    def finished(self, ended: EndedFrame) -> None:
        self._done()

    def dropped(self, sender: int, cause: Cause) -> None:
        self._unsent[sender] = cause
        if cause == Cause.QUEUE_FULL:
            self.air.log.packets_dropped[sender] += 1
            simulation, number = self.air.simulation, self.packet.number
            simulation.journal.event(simulation.frame, "packet_dropped", sender, packet=number)
        self._done()

    def _received(self, copy: "_Copy") -> None:
        air, packet, node = self.air, self.packet, copy.node
        if node not in air.stations:  # it left while the frame was on the air
            return
        if not packet.may_hold(node):
            return
        self.hops[node], self.copies[node] = self.hops[copy.sender] + 1, 1
        is_last_hop = self.hops[node] == packet.max_hops
        self._unsent[node] = Cause.HOP_LIMIT if is_last_hop else Cause.NEVER_FORWARDED
        frame = air.frame_just_ended
        air.simulation.journal.event(frame, "receive", node, copy.sender, packet.number)
        air.simulation.ledger.received(node, packet, self.hops[node], copy.sender, copy.sinr)
        if is_last_hop or packet.is_only_for(node):
            return
        if (wait_ns := air.rule.wait_ns(copy)) is not None:
            self._pending += 1
            self._timing.add(node)
            self._clock.call_at(
                self._clock.now_ns + wait_ns, Phase.CREATE, partial(self._wait_is_over, node)
            )

    def _received_again(self, copy: "_Copy") -> None:
        self.copies[copy.node] += 1
        if self.air.rule.cancels(copy):
            self._timing.remove(copy.node)
            self._pending -= 1

    def _missed(self, node: int, sender: int, snr: float, fate: int) -> None:
        if node not in self._best_chance or snr > self._best_chance[node][0]:
            frame = self.air.frame_just_ended
            self._best_chance[node] = (snr, Loss(frame, CAUSES[fate], sender, node))

    def _done(self) -> None:
        """With one wait, place in a queue or transmission. After the last, the losses are known."""
        self._pending -= 1
        if self._pending:
            return
        air, packet = self.air, self.packet
        del air.spreading[packet.number]
        if not packet.waiting:
            return
        simulation = air.simulation
        for node, (_, loss) in self._best_chance.items():
            if loss.cause != Cause.TOO_WEAK:
                simulation.ledger.gave_up(packet, [node], loss)
        if packet.waiting:
            now = simulation.snapshot(air.frame_just_ended)
            needed = air.needed_sinr(packet.size_bytes)
            for node, loss in out_of_reach(now, packet, self._unsent, needed).items():
                simulation.ledger.gave_up(packet, [node], loss)


class _Copy(NamedTuple):
    dissemination: Dissemination
    ended: EndedFrame
    place: int  # in the footprint
    node: int
    sender: int

    @property
    def distance_m(self) -> float:
        return float(self.ended.distance_m[self.place])

    @property
    def sinr(self) -> float:
        return float(self.ended.entries[self.place]["sinr"])

    def heard(self) -> Heard:
        dissemination, packet = self.dissemination, self.dissemination.packet
        simulation = dissemination.air.simulation
        tracks, now_ns = simulation.nodes.tracks, simulation.clock.now_ns
        xy = tracks.poses(np.array([self.node, self.sender]), now_ns).xy.tolist()
        return Heard(
            packet=packet.number,
            node=tracks.names[self.node],
            sender=tracks.names[self.sender],
            origin=tracks.names[packet.origin],
            time_s=simulation.journal.now_s,
            distance_m=self.distance_m,
            sinr_db=10 * math.log10(self.sinr),
            hops=dissemination.hops[self.sender] + 1,
            copies=dissemination.copies[self.node],
            position=tuple(xy[0]),
            sender_position=tuple(xy[1]),
            origin_position=(dissemination.origin_xy[0], dissemination.origin_xy[1]),
            payload=packet.payload,
        )
