"""The stations on one medium, wired together."""

from collections.abc import Sequence
from dataclasses import dataclass

import simpy
from simpy.events import ProcessGenerator

from emulator.channel.broadcast import BroadcastChannel
from emulator.common.streams import stream
from emulator.processes.access import Network, Simulation
from emulator.processes.clock import Phase, Timetable
from emulator.processes.csma.carrier_sense import busy_ns
from emulator.processes.csma.dissemination import Dissemination, Forwarding
from emulator.processes.csma.medium import EndedFrame, Medium, Phy, frame_format
from emulator.processes.csma.outcomes import Outcomes
from emulator.processes.csma.records import Records
from emulator.processes.csma.rules import Rule
from emulator.processes.csma.station import Station
from emulator.processes.network import TrueNetwork
from emulator.processes.packets import Packet
from emulator.results.tables import Cause
from emulator.scheduling.outcome import Observer
from emulator.scheduling.tree_maintenance import Admission


@dataclass(frozen=True)
class CsmaSetup:
    seed: int
    timetable: Timetable
    source: int
    admission: Admission
    phy: Phy
    rule: Rule
    observers: Sequence[Observer]
    message_bytes: int
    power_mw: float
    weakest_snr: float  # far signals with a lower mean are left out
    logs_beacon_receptions: bool


class CsmaAccess:
    def __init__(self, simulation: Simulation, setup: CsmaSetup) -> None:
        self._simulation, self._setup, nodes = simulation, setup, simulation.nodes
        channel = BroadcastChannel(setup.seed, simulation.channel, setup.weakest_snr)
        self._medium = Medium(simulation.clock, nodes, channel, setup.phy)
        self.log = Records(simulation, setup.timetable, setup.power_mw)
        self.frames_over = simpy.Store(simulation.clock)
        self._stations: dict[int, Station] = {}
        self._network = TrueNetwork(simulation, setup.source, setup.admission)
        self._outcomes = Outcomes(simulation, setup.observers) if setup.observers else None
        self._forwarding = Forwarding(
            simulation=simulation,
            timetable=setup.timetable,
            stations=self._stations,
            records=self.log,
            outcomes=self._outcomes,
            rule=setup.rule,
            outsiders_forward=setup.admission == Admission(),
            needed_sinr=lambda size_bytes: frame_format(setup.phy, size_bytes).needed_sinr,
        )
        simulation.journal.open_rows["spreading"] = self._spreading
        nodes.on_enter.append(self._switch_on)
        nodes.on_leave.append(lambda node: self._stations.pop(node).leave())
        simulation.clock.process(self.tick())

    def tick(self) -> ProcessGenerator:
        """A frame is only the time from one log of the positions to the next."""
        clock, timetable = self._simulation.clock, self._setup.timetable
        medium = self._medium
        for frame in range(timetable.frames):
            yield clock.at(timetable.frame_start(frame), Phase.PLAN)
            opening = self._simulation.snapshot()
            before_ns = busy_ns(medium.stations[opening.nodes], clock.now_ns)
            network = self._network.at(opening)
            members = [network.source, *network.receivers] if network else []

            yield clock.at(timetable.frame_start(frame + 1), Phase.RECORD)
            after_ns = busy_ns(medium.stations[opening.nodes], clock.now_ns)
            busy = (after_ns - before_ns) / timetable.period_ns
            self.log.close_frame(opening, network.source if network else None, members, busy)
            if self._outcomes:
                self._outcomes.close_frame(opening)
            self.frames_over.put(frame)

    def network(self) -> Network | None:
        return self._network.at(self._simulation.snapshot())

    def offer(self, node: int, packet: Packet) -> None:
        size_bytes = self._setup.message_bytes if packet.payload is None else len(packet.payload)
        Dissemination(self._forwarding, packet, size_bytes).send_from(node)

    def send_beacon(self, node: int, size_bytes: int) -> None:
        self._stations[node].send(_Beacon(size_bytes, self.log, self._setup.logs_beacon_receptions))

    def _spreading(self) -> list[tuple[int]]:
        packets = self._forwarding.spreading
        return [(number,) for number, packet in packets.items() if not packet.expired]

    def _switch_on(self, node: int) -> None:
        name = self._simulation.nodes.tracks.names[node]
        self._medium.make_room()
        self._stations[node] = Station(
            node, self._medium, stream(self._setup.seed, f"backoff/{name}")
        )


@dataclass(slots=True)
class _Beacon:
    size_bytes: int
    records: Records
    is_logged: bool
    expired = False

    def sending(self, sender: int, airtime_ns: int, queued_ns: int) -> int:
        return self.records.transmission(sender, airtime_ns, queued_ns, self.size_bytes, None)

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None:
        self.records.count_beacon(ended)
        if self.is_logged:
            self.records.receptions(transmission, ended)

    def dropped(self, sender: int, cause: Cause) -> None:
        if cause == Cause.QUEUE_FULL:
            self.records.beacons_dropped[sender] += 1
