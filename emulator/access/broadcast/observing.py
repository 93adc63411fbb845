"""Telling a user's class how each frame's receptions went."""

from collections.abc import Sequence

import numpy as np

from emulator.access.broadcast.frames import EndedFrame, those_who_tried
from emulator.channel.truth import Snapshot
from emulator.common.observation import Observation, Observer
from emulator.compiled.receptions import HEARD, Fate
from emulator.engine.seam import Simulation


class Observers:
    """A link is one node's try at decoding one transmission."""

    def __init__(self, simulation: Simulation, observers: Sequence[Observer]) -> None:
        self._journal, self._names = simulation.journal, simulation.nodes.tracks.names
        self._observers = observers
        self._links: list[tuple[str, str]] = []
        self._tried = [np.zeros(0, HEARD)]

    def add(self, sender: int, ended: EndedFrame) -> None:
        tried = those_who_tried(ended.entries)
        self._links += ((self._names[sender], self._names[rx]) for rx in tried["node"].tolist())
        self._tried.append(tried)

    def close_frame(self, opening: Snapshot) -> None:
        tried, time_s = np.concatenate(self._tried), self._journal.time_s(opening.time_ns)
        failed = tried["fate"] != Fate.DECODED
        for observe in self._observers:
            observe(Observation(opening.frame, time_s, self._links, tried["sinr"].copy(), failed))
        self._links, self._tried = [], self._tried[:1]
