"""Who belongs to the network by the true positions, and who its source is."""

import numpy as np

from emulator.channel.truth import Snapshot
from emulator.processes.access import Network, Simulation
from emulator.processes.packets import Place
from emulator.scheduling.upkeep import Admission, successor


class TrueNetwork:
    """The same nodes as a controller would take, had it the true positions."""

    def __init__(self, simulation: Simulation, source: int, admission: Admission) -> None:
        self._simulation, self.source, self._admission = simulation, source, admission
        self._members: list[int] = []

    def snapshot(self) -> Snapshot:
        nodes, now_ns = self._simulation.nodes, self._simulation.clock.now_ns
        frame = nodes.timetable.frame_at(now_ns)
        return self._simulation.channel.at(frame, now_ns, nodes.present())

    def at(self, now: Snapshot) -> Network | None:
        nodes, xy = now.nodes, now.poses.xy
        if not len(nodes):
            return None
        if self.source not in self._simulation.nodes.by_arrival:
            former, self.source = self.source, successor(nodes, xy, self._members)
            self._simulation.journal.event(now.frame, "source_handover", self.source, former)
        is_source = nodes == self.source
        others = nodes[self._admission.admits(nodes, xy, xy[is_source]) & ~is_source]
        self._members = others.tolist()
        distances = now.distance_m(np.array([self.source]), others).tolist()
        places: list[Place] = [(None, distance_m) for distance_m in distances]
        receivers = dict(zip(self._members, places, strict=True))
        return Network(self.source, receivers) if receivers else None
