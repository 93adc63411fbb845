"""Telling a user's forwarding rule how each frame's receptions went."""

from collections.abc import Sequence

import numpy as np

from emulator.access.csma import receiver
from emulator.access.csma.medium import EndedFrame
from emulator.channel.truth import Snapshot
from emulator.common.observation import Observation, Observer
from emulator.engine.seam import Simulation


class Observers:
    """A link is one node's try at decoding one transmission of a packet."""

    def __init__(self, simulation: Simulation, observers: Sequence[Observer]) -> None:
        self._journal, self._names = simulation.journal, simulation.nodes.tracks.names
        self._observers = observers
        self._links: list[tuple[str, str]] = []
        self._tried = [np.zeros(0, receiver.HEARD)]

    def add(self, sender: int, ended: EndedFrame) -> None:
        tried = receiver.those_who_tried(ended.heard, ended.row, len(ended.footprint.nodes))
        self._links += ((self._names[sender], self._names[rx]) for rx in tried["node"].tolist())
        self._tried.append(tried)

    def close_frame(self, opening: Snapshot) -> None:
        tried, time_s = np.concatenate(self._tried), self._journal.time_s(opening.time_ns)
        failed = tried["fate"] != receiver.Fate.DECODED
        for observe in self._observers:
            observe(Observation(opening.frame, time_s, self._links, tried["sinr"].copy(), failed))
        self._links, self._tried = [], self._tried[:1]
