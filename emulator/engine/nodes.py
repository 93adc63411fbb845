"""Mobile nodes, each of which enters, stays for a while, and leaves."""

from collections.abc import Callable, KeysView

import numpy as np
from simpy.events import ProcessGenerator

from emulator.common.arrays import Ints
from emulator.engine.clock import Clock, Phase, Timetable
from emulator.engine.journal import Journal
from emulator.mobility.tracks import Movement


class Nodes:
    def __init__(
        self, clock: Clock, timetable: Timetable, journal: Journal, movement: Movement
    ) -> None:
        tracks, self._end_ns = movement.tracks, movement.end_ns
        self.clock, self.timetable, self.journal, self.tracks = clock, timetable, journal, tracks
        self.on_enter: list[Callable[[int], object]] = []
        self.on_leave: list[Callable[[int], object]] = []
        self._present: dict[int, None] = {}
        self.by_name: dict[str, int] = {}  # of those that are there
        self.removed: set[int] = set()  # by the user's code; they only see out the frame on the air
        self._sorted: Ints | None = None
        for node in range(len(tracks)):
            clock.process(self.live(node))

    @property
    def by_arrival(self) -> KeysView[int]:
        """Those that are there, in the order in which they came."""
        return self._present.keys()

    def present(self) -> Ints:
        """Those that are there, in rising order. The array is shared: do not change it."""
        if self._sorted is None:
            self._sorted = np.array(sorted(self._present), dtype=np.int64)
        return self._sorted

    def live(self, node: int) -> ProcessGenerator:
        """If tracks grow as the run goes, whoever extends them has a node `leave`."""
        last_ns = int(self.tracks.last_ns[node])
        yield from self.enter(node)
        if last_ns < self._end_ns:  # else it does not leave: the trace is over
            yield from self.leave(node)

    def enter(self, node: int) -> ProcessGenerator:
        enter_ns = int(self.tracks.enter_ns[node])
        # Whoever is there for frame 0 is also there for the sounding before it.
        yield self.clock.at(enter_ns if enter_ns > 0 else self.clock.now_ns, Phase.MOVE)
        self._present[node], self.by_name[self.tracks.names[node]] = None, node
        self._announce(node, "node_enter", self.on_enter)

    def leave(self, node: int) -> ProcessGenerator:
        """Whoever is there when a frame starts sees that frame out."""
        last_ns = int(self.tracks.last_ns[node])
        yield self.clock.at(max(last_ns + 1, self.timetable.end_of_frame_at(last_ns)), Phase.MOVE)
        if (end_ns := self.timetable.end_of_frame_at(last_ns)) > self.clock.now_ns:
            yield self.clock.at(end_ns, Phase.MOVE)  # of a frame on demand, not known before
        del self._present[node]
        if self.by_name.get(name := self.tracks.names[node]) == node:  # else it is back already
            del self.by_name[name]
        self.removed.discard(node)
        self._announce(node, "node_leave", self.on_leave)

    def _announce(self, node: int, kind: str, listeners: list[Callable[[int], object]]) -> None:
        self._sorted = None
        self.journal.event(self.timetable.frame_at(self.clock.now_ns), kind, node)
        for listener in listeners:
            listener(node)
