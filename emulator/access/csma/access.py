"""The stations on one medium, wired together."""

from dataclasses import dataclass

from emulator.access.csma.carrier_sense import busy_ns
from emulator.access.csma.dissemination import Dissemination, SharedAir
from emulator.access.csma.log import CsmaLog
from emulator.access.csma.medium import EndedFrame, Medium
from emulator.access.csma.observing import Observers
from emulator.access.csma.setup import CsmaSetup
from emulator.access.csma.station import Station
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.truth import Snapshot
from emulator.common.streams import stream
from emulator.engine.frameless import FramelessAccess
from emulator.engine.packets import Packet
from emulator.engine.seam import Network, Simulation
from emulator.storage.tables import Cause


class CsmaAccess(FramelessAccess):
    def __init__(self, simulation: Simulation, setup: CsmaSetup) -> None:
        super().__init__(simulation)
        nodes, scenario = simulation.nodes, setup.scenario
        channel = BroadcastChannel(simulation.seed, simulation.channel, setup.weakest_snr)
        self._medium = Medium(simulation.clock, nodes, channel, setup.phy)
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
        if packet.receivers:
            Dissemination(self._air, packet).send_from(packet.origin)
        else:
            self._air.stations[packet.origin].send(_CountedInBulk(packet, self._air.log))

    def open_tick(self, opening: Snapshot) -> None:
        self._busy_before_ns = busy_ns(self._medium.stations[opening.nodes], opening.time_ns)

    def close_tick(self, opening: Snapshot, network: Network | None) -> None:
        after_ns = busy_ns(self._medium.stations[opening.nodes], self.simulation.clock.now_ns)
        busy_ratio = (after_ns - self._busy_before_ns) / self.simulation.timetable.period_ns
        self._air.log.close_tick(opening, network, busy_ratio)
        if self._air.observers:
            self._air.observers.close_frame(opening)

    def _switch_on(self, node: int) -> None:
        name = self.simulation.nodes.tracks.names[node]
        self._medium.make_room()
        random = stream(self.simulation.seed, f"backoff/{name}")
        self._air.stations[node] = Station(node, self._medium, random)


@dataclass(slots=True)
class _CountedInBulk:
    """A packet that goes one hop to all who hear it, and has no rows of its own."""

    packet: Packet
    log: CsmaLog

    def sending(self, sender: int, airtime_ns: int, since_ns: int) -> int:
        return self.log.transmission(sender, self.packet, airtime_ns, since_ns)

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None:
        self.log.count_beacon(transmission, ended)

    def dropped(self, sender: int, cause: Cause) -> None:
        if cause == Cause.QUEUE_FULL:
            self.log.beacons_dropped[sender] += 1
