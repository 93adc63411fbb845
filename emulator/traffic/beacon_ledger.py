"""What becomes of beacons. They are too many for a row each, so they are counted in bulk."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.arrays import Bools, Ints, Real
from emulator.engine.nodes import Nodes
from emulator.engine.packets import Packet
from emulator.scenario.schema import Scenario
from emulator.storage.tables import BEACON_OUTCOMES
from emulator.traffic.awareness import AwarenessLog
from emulator.traffic.beacon_pairs import NO_PAIRS, count_outcomes, follow_pairs

_DROPPED = BEACON_OUTCOMES.index("queue_full")
_EDGE_SLACK = 1e-9  # of a bin: on a regular line, many pairs lie on an edge
_EVERYBODY = np.zeros(0, bool)


class BeaconLedger:
    def __init__(
        self, scenario: Scenario, nodes: Nodes, channel: TrueChannel, log: AwarenessLog
    ) -> None:
        self._nodes, self._clock, self._channel, self._log = nodes, nodes.clock, channel, log
        self._counting, bin_m = nodes.journal.counting, scenario.measures.bin_m
        # The bin that the range ends in is cut there, so that the table tells who was in range.
        furthest_m, range_m = scenario.furthest_counted_m, scenario.beacons.range_m
        edges_m = [*np.arange(0, furthest_m, bin_m), range_m, furthest_m]
        self._edges_m = np.unique(np.round(edges_m, 6))
        self._limits_m = self._edges_m - _EDGE_SLACK * bin_m
        self._range_m = range_m - _EDGE_SLACK * bin_m
        self._counts = np.zeros((len(self._edges_m) - 1, len(BEACON_OUTCOMES)), np.int64)
        self._pairs: dict[int, tuple[Any, int, int]] = {}  # as the sender's last beacon left them
        self._dropped = Counter[int]()  # in this frame, by sender, after the warm-up
        self._counted: tuple[int, Ints | None, Bools] = (-1, None, _EVERYBODY)
        self.on_open: list[Callable[[Packet], object]] = []
        self.on_received: list[Callable[[Packet, Ints], object]] = []
        nodes.on_leave.append(lambda node: self._pairs.pop(node, None))
        nodes.journal.on_frame_over.insert(0, self._close)

    def open(self, beacon: Packet) -> None:
        for listener in self.on_open:
            listener(beacon)

    @property
    def are_read(self) -> bool:
        return bool(self.on_received)

    def received(self, beacon: Packet, nodes: Ints) -> None:
        for listener in self.on_received:
            listener(beacon, nodes)

    def ended(
        self, beacon: Packet, nodes: Ints, distance_m: Real, outcomes: Ints, early_ns: Ints
    ) -> None:
        weight = 1 if self._clock.now_ns >= self._counting.from_ns else 0
        self._count(beacon.origin, beacon.created_ns, weight, nodes, distance_m, outcomes, early_ns)

    def dropped(self, beacon: Packet) -> None:
        self._dropped[beacon.origin] += 1 if self._clock.now_ns >= self._counting.from_ns else 0

    def _count(
        self,
        sender: int,
        created_ns: int,
        weight: int,
        nodes: Ints,
        distance_m: Real,
        outcomes: Ints,
        early_ns: Ints,
    ) -> None:
        """weight: how many beacons this stands for in the measures."""
        counted, tally, now_ns = self._who_counts(), self._log.of_beacons, self._clock.now_ns
        count_outcomes(self._counts, self._limits_m, nodes, distance_m, outcomes, counted, weight)
        entered_ns = max(0, int(self._nodes.tracks.enter_ns[sender]))
        pairs, last_created_ns, last_ended_ns = self._pairs.get(sender) or (
            NO_PAIRS,
            entered_ns,
            entered_ns,
        )
        times_ns = (last_created_ns, last_ended_ns, created_ns, now_ns)
        heard = (nodes, distance_m, outcomes, counted, early_ns)
        pairs, gaps_ns = follow_pairs(
            pairs, *heard, self._range_m, times_ns, weight > 0, tally.ages
        )
        if len(gaps_ns):
            tally.gaps_ns.append(gaps_ns)
        if sender in self._nodes.by_arrival:
            self._pairs[sender] = (pairs, created_ns, now_ns)

    def _who_counts(self) -> Bools:
        """By node, or empty for all. It is found anew in each frame, and as nodes come and go."""
        if self._counting.is_everywhere:
            return _EVERYBODY
        frame, present = self._nodes.journal.frames, self._nodes.present()
        if self._counted[0] != frame or self._counted[1] is not present:
            counted = np.zeros(len(self._nodes.tracks), bool)
            counted[present] = self._counting.by_place(self._snapshot())
            self._counted = (frame, present, counted)
        return self._counted[2]

    def _snapshot(self) -> Snapshot:
        return self._channel.at(0, self._clock.now_ns, self._nodes.present())

    def _close(self, frame: int) -> None:
        if self._dropped:
            self._count_dropped(self._snapshot())
        intended = self._counts.sum(axis=1)
        if len(used := intended.nonzero()[0]):
            piece = {
                "frame": np.full(len(used), frame),
                "from_m": self._edges_m[used],
                "to_m": self._edges_m[used + 1],
                "intended": intended[used],
                **dict(zip(BEACON_OUTCOMES, self._counts[used].T, strict=True)),
            }
            self._log.add("beacons", piece)
            self._counts[:] = 0

    def _count_dropped(self, now: Snapshot) -> None:
        """All who are around the sender as the frame ends have missed them."""
        from scipy.spatial import KDTree  # slow to import

        senders = np.array([node for node in self._dropped if node in self._nodes.by_arrival], int)
        xy = now.poses.xy
        tree = KDTree(xy)
        for sender, row in zip(senders.tolist(), now.rows(senders).tolist(), strict=True):
            rows = np.array(tree.query_ball_point(xy[row], self._edges_m[-1], return_sorted=True))
            rows = rows[rows != row]
            distance_m = now.fleet.distance_m(now.nodes, now.poses, np.array([row]), rows)
            outcomes, weight = np.full(len(rows), _DROPPED), self._dropped[sender]
            missed = (now.nodes[rows], distance_m, outcomes, np.zeros(0, np.int64))
            self._count(sender, now.time_ns, weight, *missed)
        self._dropped.clear()
