"""Who belongs to the network by the true positions, and who its source is."""

import numpy as np

from emulator.channel.truth import Snapshot
from emulator.common.admission import Admission, successor
from emulator.common.arrays import Ints
from emulator.engine.packets import Place
from emulator.engine.seam import Network, Simulation


class TrueNetwork:
    """The same nodes as a controller would take, had it the true positions."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self.source = simulation, simulation.source
        self._members: list[int] = []

    def at(self, now: Snapshot) -> Network | None:
        nodes, xy = now.nodes, now.poses.xy
        if not len(nodes):
            return None
        if self.source not in self._simulation.nodes.by_arrival:
            former, self.source = self.source, successor(nodes, xy, self._members)
            self._simulation.journal.event(now.frame, "source_handover", self.source, former)
        receivers = receivers_of(self.source, now, self._simulation.admission)
        self._members = list(receivers)
        return Network(self.source, receivers) if receivers else None


def receivers_of(origin: int, now: Snapshot, admission: Admission) -> dict[int, Place]:
    """Whom a packet from this node is meant for."""
    is_member = admission.members(now.nodes, now.poses.xy, origin)
    return places_of(now.nodes[is_member & (now.nodes != origin)], origin, now)


def places_of(others: Ints, origin: int, now: Snapshot) -> dict[int, Place]:
    distances = now.distance_m(np.array([origin]), others).tolist()
    places: list[Place] = [(None, distance_m) for distance_m in distances]
    return dict(zip(others.tolist(), places, strict=True))
