"""The stations on one medium, wired together."""

from dataclasses import dataclass

import numpy as np

from emulator.access.csma.carrier_sense import busy_ns
from emulator.access.csma.congestion import CongestionControl
from emulator.access.csma.dissemination import Dissemination, SharedAir
from emulator.access.csma.log import CAUSES, CsmaLog
from emulator.access.csma.medium import EndedFrame, Medium
from emulator.access.csma.observing import Observers
from emulator.access.csma.receiver import Fate
from emulator.access.csma.setup import CsmaSetup
from emulator.access.csma.station import Station
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.truth import Snapshot
from emulator.common.streams import stream
from emulator.engine.frameless import FramelessAccess
from emulator.engine.packets import Packet
from emulator.engine.seam import Network, Simulation
from emulator.storage.tables import BEACON_OUTCOMES, Cause

_OUTCOMES = np.array([BEACON_OUTCOMES.index(CAUSES.get(fate, "received")) for fate in Fate])


class CsmaAccess(FramelessAccess):
    def __init__(self, simulation: Simulation, setup: CsmaSetup) -> None:
        super().__init__(simulation)
        nodes, scenario = simulation.nodes, setup.scenario
        channel = BroadcastChannel(simulation.seed, simulation.channel, setup.cutoff)
        self._medium = Medium(simulation.clock, nodes, channel, setup.phy)
        self._congestion = None
        if scenario.access.dcc == "adaptive":
            self._congestion = CongestionControl(self._medium, nodes, scenario.access.dcc_start)
        self._air = air = SharedAir(
            simulation=simulation,
            phy=setup.phy,
            rule=setup.rule,
            log=CsmaLog(simulation, self.log, scenario),
            observers=Observers(simulation, setup.observers) if setup.observers else None,
        )
        simulation.journal.open_rows["spreading"] = lambda: [
            (number,) for number, packet in air.spreading.items() if not packet.expired
        ]
        nodes.on_enter.append(self._switch_on)
        nodes.on_leave.append(lambda node: air.stations.pop(node).leave())

    def offer(self, packet: Packet) -> None:
        if packet.is_beacon:
            self._air.stations[packet.origin].send(_Beacon(packet, self._air))
        else:
            Dissemination(self._air, packet).send_from(packet.origin)

    def beacon_interval_ns(self, node: int) -> int:
        return self._congestion.interval_ns(node) if self._congestion else 0

    def open_tick(self, opening: Snapshot) -> None:
        self._busy_before_ns = busy_ns(self._medium.stations[opening.nodes], opening.time_ns)

    def close_tick(self, opening: Snapshot, network: Network | None) -> None:
        after_ns = busy_ns(self._medium.stations[opening.nodes], self.simulation.clock.now_ns)
        busy_ratio = (after_ns - self._busy_before_ns) / self.simulation.timetable.period_ns
        duty_cycles = self._congestion.duty_cycles(opening.nodes) if self._congestion else None
        self._air.log.close_tick(opening, network, busy_ratio, duty_cycles)
        if self._air.observers:
            self._air.observers.close_frame(opening)

    def _switch_on(self, node: int) -> None:
        name = self.simulation.nodes.tracks.names[node]
        self._medium.switch_on(node, self.simulation.channel.fleet.type_of(node).antennas)
        random = stream(self.simulation.seed, f"backoff/{name}")
        self._air.stations[node] = Station(node, self._medium, random, self._congestion)


@dataclass(slots=True)
class _Beacon:
    """It goes one hop to all who hear it, and they are counted in bulk."""

    packet: Packet
    air: SharedAir

    @property
    def wants_sinr(self) -> bool:
        return self.air.log.has_beacon_receptions

    def sending(self, sender: int, airtime_ns: int, since_ns: int) -> int:
        return self.air.log.transmission(sender, self.packet, airtime_ns, since_ns)

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None:
        footprint, outcomes = ended.footprint, _OUTCOMES.take(ended.entries["fate"])
        self.air.simulation.beacons.ended(
            self.packet, footprint.nodes, footprint.distance_m, outcomes
        )
        if self.wants_sinr:
            self.air.log.receptions(transmission, ended)

    def dropped(self, sender: int, cause: Cause) -> None:
        if cause == Cause.QUEUE_FULL:
            self.air.log.beacons_dropped[sender] += 1
            self.air.simulation.beacons.dropped(self.packet)
