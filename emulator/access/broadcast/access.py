"""Each node's queue, joined to the traffic."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from emulator.access.broadcast.dissemination import Dissemination, SharedAir
from emulator.access.broadcast.frames import CAUSES, EndedFrame
from emulator.access.broadcast.log import StationLog
from emulator.access.broadcast.observing import Observers
from emulator.access.broadcast.setup import BroadcastSetup
from emulator.compiled.receptions import Fate
from emulator.engine.frameless import FramelessAccess
from emulator.engine.packets import Packet
from emulator.engine.seam import Simulation
from emulator.storage.tables import BEACON_OUTCOMES, Cause

_OUTCOMES = np.array([BEACON_OUTCOMES.index(CAUSES.get(fate, "received")) for fate in Fate])


class BroadcastAccess(FramelessAccess):
    """A subclass puts a station in `air.stations` for each node that enters."""

    def __init__(
        self, simulation: Simulation, setup: BroadcastSetup, needed_sinr: Callable[[int], float]
    ) -> None:
        super().__init__(simulation)
        self.air = air = SharedAir(
            simulation=simulation,
            needed_sinr=needed_sinr,
            rule=setup.rule,
            log=StationLog(simulation, self.log, setup.scenario),
            observers=Observers(simulation, setup.observers) if setup.observers else None,
        )
        simulation.journal.open_rows["spreading"] = lambda: [
            (number,) for number, packet in air.spreading.items() if not packet.expired
        ]
        simulation.nodes.on_leave.append(lambda node: air.stations.pop(node).leave())

    def offer(self, packet: Packet) -> None:
        if packet.is_beacon:
            self.air.stations[packet.origin].send(_Beacon(packet, self.air))
        else:
            Dissemination(self.air, packet).send_from(packet.origin)


@dataclass(slots=True)
class _Beacon:
    """It goes one hop to all who hear it, and they are counted in bulk."""

    packet: Packet
    air: SharedAir

    @property
    def wants_sinr(self) -> bool:
        return self.air.log.has_beacon_receptions

    def sending(self, sender: int) -> None:
        pass

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None:
        beacons = self.air.simulation.beacons
        if beacons.are_read:
            beacons.received(self.packet, ended.nodes[ended.entries["fate"] == Fate.DECODED])
        if self.wants_sinr:
            self.air.log.receptions(transmission, ended)

    def finished(self, ended: EndedFrame) -> None:
        outcomes, beacons = _OUTCOMES.take(ended.entries["fate"]), self.air.simulation.beacons
        beacons.ended(self.packet, ended.nodes, ended.distance_m, outcomes, ended.early_ns)

    def dropped(self, sender: int, cause: Cause) -> None:
        if cause == Cause.QUEUE_FULL:
            self.air.log.beacons_dropped[sender] += 1
            self.air.simulation.beacons.dropped(self.packet)
