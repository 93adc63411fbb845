"""What each node knows of the others, from the beacons that it has really received."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from simpy.events import ProcessGenerator

from emulator.common.arrays import Ints
from emulator.common.units import NS_PER_S
from emulator.engine.clock import Phase
from emulator.engine.nodes import Nodes
from emulator.engine.packets import Packet
from emulator.traffic.beacon_ledger import BeaconLedger
from emulator.traffic.motion import Motion, Motions


class Neighbour(NamedTuple):
    """What its newest beacon said, and how long ago that was created."""

    position: tuple[float, float]
    speed_mps: float
    heading_deg: float
    age_s: float


class NeighbourTables:
    def __init__(
        self, nodes: Nodes, beacons: BeaconLedger, motions: Motions, lifetime_ns: int
    ) -> None:
        self._nodes, self._clock, self._motions = nodes, nodes.clock, motions
        self._lifetime_ns = lifetime_ns
        self._says = WeakKeyDictionary[Packet, Motion]()  # of the beacons that are under way
        self._tables: dict[int, dict[str, tuple[int, Motion]]] = {}
        beacons.on_open.append(self._fill_in)
        beacons.on_received.append(self._note)
        nodes.on_enter.append(lambda node: self._tables.setdefault(node, {}))
        nodes.on_leave.append(self._tables.pop)
        self._clock.process(self.forget())

    def of(self, node: int) -> dict[str, Neighbour]:
        now_ns = self._clock.now_ns
        return {
            name: Neighbour(*said, age_s=(now_ns - created_ns) / NS_PER_S)
            for name, (created_ns, said) in self._tables[node].items()
            if now_ns - created_ns <= self._lifetime_ns
        }

    def forget(self) -> ProcessGenerator:
        """Only to free the memory."""
        while True:
            yield self._clock.at(self._clock.now_ns + 10 * NS_PER_S, Phase.APPLICATION)
            oldest_ns = self._clock.now_ns - self._lifetime_ns
            for table in self._tables.values():
                for name in [name for name, (made_ns, _) in table.items() if made_ns < oldest_ns]:
                    del table[name]

    def _fill_in(self, beacon: Packet) -> None:
        self._says[beacon] = self._motions.of(beacon.origin)

    def _note(self, beacon: Packet, receivers: Ints) -> None:
        name, entry = (
            self._nodes.tracks.names[beacon.origin],
            (beacon.created_ns, self._says[beacon]),
        )
        for node in receivers.tolist():
            if node in self._tables:
                self._tables[node][name] = entry
