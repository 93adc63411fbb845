"""One packet, spreading from node to node until nobody is left to send it."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from emulator.processes.access import Simulation
from emulator.processes.clock import Phase, Timetable
from emulator.processes.csma.losses import out_of_reach
from emulator.processes.csma.medium import EndedFrame
from emulator.processes.csma.outcomes import Outcomes
from emulator.processes.csma.receiver import Outcome
from emulator.processes.csma.records import CAUSES, Records
from emulator.processes.csma.rules import CustomRule, Heard, Rule
from emulator.processes.csma.station import Station
from emulator.processes.packets import Loss, Packet
from emulator.results.tables import Cause


@dataclass(frozen=True)
class Forwarding:
    """What all packets share."""

    simulation: Simulation
    timetable: Timetable
    stations: Mapping[int, Station]  # of the nodes that are there
    records: Records
    outcomes: Outcomes | None  # if a user's rule wants them
    rule: Rule
    outsiders_forward: bool  # else only a packet's own receivers do
    needed_sinr: Callable[[int], float]  # for a size in bytes
    spreading: dict[int, Packet] = field(default_factory=dict)  # that some node is still to send

    @property
    def frame(self) -> int:
        return self.timetable.frame_at(self.simulation.clock.now_ns)


class Dissemination:
    def __init__(self, forwarding: Forwarding, packet: Packet, size_bytes: int) -> None:
        self.forwarding, self.packet, self.size_bytes = forwarding, packet, size_bytes
        self._clock = forwarding.simulation.clock
        forwarding.spreading[packet.number] = packet
        self.hops = {packet.origin: 0}  # of the nodes that hold it
        self.copies = Counter[int]()
        self.origin_xy: list[float] = []
        if isinstance(
            forwarding.rule, CustomRule
        ):  # no other asks, and it would delay the first hop
            tracks, origin = forwarding.simulation.nodes.tracks, np.array([packet.origin])
            self.origin_xy = tracks.poses(origin, packet.created_ns).xy[0].tolist()
        self._timing: set[int] = set()  # the nodes that wait to send it on
        self._pending = 0  # waits, places in queues and transmissions
        self._unsent: dict[int, Cause] = {}  # why a node that holds it has not sent it
        self._best_chance: dict[int, tuple[float, Loss]] = {}  # of a receiver: its loudest miss

    @property
    def expired(self) -> bool:
        return self.packet.expired

    def send_from(self, node: int) -> None:
        self._pending += 1
        if station := self.forwarding.stations.get(node):
            station.send(self)
        else:
            self.dropped(node, Cause.NODE_LEFT)

    def _wait_is_over(self, node: int) -> None:
        if node in self._timing:
            self._timing.remove(node)
            self.send_from(node)
            self._done()

    def sending(self, sender: int, airtime_ns: int, queued_ns: int) -> int:
        forwarding, number = self.forwarding, self.packet.number
        self._unsent.pop(sender, None)
        forwarding.simulation.journal.event(forwarding.frame, "transmit", sender, packet=number)
        return forwarding.records.transmission(
            sender, airtime_ns, queued_ns, self.size_bytes, number
        )

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None:
        self.forwarding.records.receptions(transmission, ended)
        if self.forwarding.outcomes:
            self.forwarding.outcomes.add(sender, ended)
        may_cancel = self._timing and self.forwarding.rule.minds_duplicates
        all_have_it = self.hops.keys() >= self.forwarding.stations.keys()
        if not self.packet.expired and (may_cancel or not all_have_it):
            outcomes = ended.entries["outcome"]
            noticed = outcomes.nonzero()[0]
            found = (noticed, ended.footprint.nodes[noticed], outcomes[noticed])
            for place, node, outcome in zip(*(column.tolist() for column in found), strict=True):
                if outcome != Outcome.DECODED:
                    if node in self.packet.waiting:
                        self._missed(node, sender, ended.power[ended.row, node], outcome)
                elif node not in self.hops:
                    self._received(_Copy(self, ended, place, node, sender))
                elif node in self._timing and self.forwarding.rule.minds_duplicates:
                    self._received_again(_Copy(self, ended, place, node, sender))
        self._done()

    def dropped(self, sender: int, cause: Cause) -> None:
        self._unsent[sender] = cause
        if cause == Cause.QUEUE_FULL:
            forwarding = self.forwarding
            forwarding.records.packets_dropped[sender] += 1
            event = forwarding.simulation.journal.event
            event(forwarding.frame, "packet_dropped", sender, packet=self.packet.number)
        self._done()

    def _received(self, copy: "_Copy") -> None:
        forwarding, packet, node = self.forwarding, self.packet, copy.node
        if node not in forwarding.stations:  # it left while the frame was on the air
            return
        if not (node in packet.receivers or forwarding.outsiders_forward):
            return
        self.hops[node], self.copies[node] = self.hops[copy.sender] + 1, 1
        self._unsent[node] = Cause.NEVER_FORWARDED
        frame = forwarding.timetable.frame_at(self._clock.now_ns - 1)
        forwarding.simulation.journal.event(frame, "receive", node, copy.sender, packet.number)
        forwarding.simulation.ledger.received(node, packet, self.hops[node])
        if (wait_ns := forwarding.rule.wait_ns(copy)) is not None:
            self._pending += 1
            self._timing.add(node)
            self._clock.call_at(
                self._clock.now_ns + wait_ns, Phase.CREATE, partial(self._wait_is_over, node)
            )

    def _received_again(self, copy: "_Copy") -> None:
        self.copies[copy.node] += 1
        if self.forwarding.rule.cancels(copy):
            self._timing.remove(copy.node)
            self._pending -= 1

    def _missed(self, node: int, sender: int, snr: float, outcome: int) -> None:
        if node not in self._best_chance or snr > self._best_chance[node][0]:
            frame = self.forwarding.timetable.frame_at(self._clock.now_ns - 1)
            self._best_chance[node] = (snr, Loss(frame, CAUSES[outcome], sender, node))

    def _done(self) -> None:
        """With one wait, place in a queue or transmission. After the last, the losses are known."""
        self._pending -= 1
        if self._pending:
            return
        forwarding, packet = self.forwarding, self.packet
        del forwarding.spreading[packet.number]
        if not packet.waiting:
            return
        simulation = forwarding.simulation
        for node, (_, loss) in self._best_chance.items():
            if loss.cause != Cause.TOO_WEAK:
                simulation.ledger.gave_up(packet, [node], loss)
        if packet.waiting:
            frame = forwarding.timetable.frame_at(self._clock.now_ns - 1)
            now = simulation.channel.at(frame, self._clock.now_ns, simulation.nodes.present())
            needed = (
                forwarding.needed_sinr(self.size_bytes) / simulation.channel.propagation.antennas
            )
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
        return float(self.ended.footprint.distance_m[self.place])

    def heard(self) -> Heard:
        dissemination, packet = self.dissemination, self.dissemination.packet
        simulation = dissemination.forwarding.simulation
        tracks, now_ns = simulation.nodes.tracks, simulation.clock.now_ns
        xy = tracks.poses(np.array([self.node, self.sender]), now_ns).xy.tolist()
        return Heard(
            packet=packet.number,
            node=tracks.names[self.node],
            sender=tracks.names[self.sender],
            origin=tracks.names[packet.origin],
            time_s=simulation.journal.now_s,
            distance_m=self.distance_m,
            sinr_db=10 * math.log10(self.ended.entries["sinr"][self.place]),
            hops=dissemination.hops[self.sender] + 1,
            copies=dissemination.copies[self.node],
            position=tuple(xy[0]),
            sender_position=tuple(xy[1]),
            origin_position=(dissemination.origin_xy[0], dissemination.origin_xy[1]),
        )
