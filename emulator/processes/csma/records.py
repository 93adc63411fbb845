"""The tables of a run under contention, kept as plain numbers until they are stored."""

from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import count

import numpy as np

from emulator.channel.footprint import BIN_M, BINS, distance_bins
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.common.units import NS_PER_S, to_db
from emulator.processes.access import Simulation
from emulator.processes.clock import Timetable
from emulator.processes.columns import (
    CAUSE_NUMBERS,
    Numbers,
    as_rows,
    frame_row,
    from_rows,
    joined,
    node_columns,
)
from emulator.processes.csma.medium import EndedFrame
from emulator.processes.csma.receiver import Outcome, count_outcomes, those_who_tried
from emulator.processes.journal import Notes
from emulator.results.tables import ALL_COLUMNS, TRANSMISSION_KINDS, Cause

CAUSES: dict[int, Cause] = {
    Outcome.UNNOTICED: Cause.TOO_WEAK,
    Outcome.WAS_SENDING: Cause.WAS_SENDING,
    Outcome.WAS_LOCKED: Cause.WAS_LOCKED,
    Outcome.TOO_WEAK: Cause.TOO_WEAK,
    Outcome.COLLISION: Cause.COLLISION,
}
_CAUSE_NUMBERS = np.array([CAUSE_NUMBERS[CAUSES.get(outcome)] for outcome in Outcome])
_DATA, _BEACON = map(TRANSMISSION_KINDS.index, ("data", "beacon"))


class Records:
    def __init__(self, simulation: Simulation, timetable: Timetable, power_mw: float) -> None:
        self._clock, self._start_ns = simulation.clock, simulation.journal.start_ns
        self._period_ns, self._power_mw = timetable.period_ns, power_mw
        self._numbers = count()
        self._over: dict[str, list[Numbers]] = defaultdict(list)  # a piece for each frame
        self.values = 0
        # Of the frame in hand
        self._transmissions: Notes = []
        self._receptions: list[tuple[int, np.ndarray]] = []
        self._beacons = np.zeros((BINS, len(Outcome)), np.int64)
        self.beacons_dropped, self.packets_dropped = Counter[int](), Counter[int]()

    def transmission(
        self, sender: int, airtime_ns: int, queued_ns: int, size_bytes: int, packet: int | None
    ) -> int:
        """Of a beacon, if it has no packet. Returns its number."""
        number, now_ns = next(self._numbers), self._clock.now_ns
        self._transmissions += (
            *(number, (self._start_ns + now_ns) / NS_PER_S, airtime_ns / NS_PER_S, sender),
            *(_BEACON if packet is None else _DATA, packet, size_bytes, self._power_mw),
            *(now_ns // self._period_ns, None, (now_ns - queued_ns) / NS_PER_S),
        )
        return number

    def receptions(self, transmission: int, ended: EndedFrame) -> None:
        hearers = len(ended.footprint.nodes)
        self._receptions.append((transmission, those_who_tried(ended.heard, ended.row, hearers)))

    def count_beacon(self, ended: EndedFrame) -> None:
        count_outcomes(ended.heard, ended.row, ended.footprint.bins, self._beacons)

    def close_frame(
        self, opening: Snapshot, source: int | None, members: Collection[int], busy_ratio: Real
    ) -> None:
        """busy_ratio: of the nodes in `opening`."""
        frame, nodes = opening.frame, opening.nodes.tolist()
        pieces = {
            "frames": self._frame_row(opening, source),
            "nodes": node_columns([opening])[0],
            "transmissions": from_rows(
                "transmissions", as_rows("transmissions", self._transmissions)
            ),
            "receptions": self._reception_rows(frame),
            "beacons": self._beacon_rows(opening),
            "stations": {
                "frame": np.full(len(nodes), frame),
                "node": opening.nodes,
                "member": np.isin(opening.nodes, list(members)),
                "busy_ratio": busy_ratio,
                "beacons_dropped": np.array([self.beacons_dropped.pop(n, 0) for n in nodes], int),
                "packets_dropped": np.array([self.packets_dropped.pop(n, 0) for n in nodes], int),
            },
        }
        for table, piece in pieces.items():
            if piece:
                self._over[table].append(piece)
                # Receptions are small and many. Counted in full, they would fill a part a frame.
                self.values += (1 if table == "receptions" else len(piece)) * len(piece["frame"])
        del self._transmissions[:], self._receptions[:]
        self._beacons[:] = 0

    def _frame_row(self, opening: Snapshot, source: int | None) -> Numbers:
        """There is no tree, and so no connectivity."""
        row = frame_row(opening, self._start_ns) | {"source": source}
        return from_rows("frames", as_rows("frames", [*row.values()]))

    def _reception_rows(self, frame: int) -> Numbers:
        if not self._receptions:
            return {}
        numbers, pieces = zip(*self._receptions, strict=True)
        entries = np.frombuffer(b"".join(pieces), pieces[0].dtype)
        return {
            "transmission": np.repeat(numbers, [len(piece) for piece in pieces]),
            "rx": entries["node"],
            "sinr_db": to_db(entries["sinr"]),
            "decoded": entries["outcome"] == Outcome.DECODED,
            "cause": _CAUSE_NUMBERS[entries["outcome"]],
            "frame": np.full(len(entries), frame),
        }

    def _beacon_rows(self, opening: Snapshot) -> Numbers:
        counts, never_sent = self._beacons, np.zeros(BINS + 1, np.int64)
        for row, node in enumerate(opening.nodes.tolist() if self.beacons_dropped else ()):
            if dropped := self.beacons_dropped[node]:
                distance_m = opening.distance_m(np.array([node]), np.delete(opening.nodes, row))
                never_sent += dropped * np.bincount(distance_bins(distance_m), minlength=BINS + 1)
        columns = {
            "frame": np.full(BINS, opening.frame),
            "from_m": np.arange(BINS) * BIN_M,
            "to_m": np.arange(1, BINS + 1) * BIN_M,
            "intended": counts.sum(axis=1) + never_sent[:BINS],
            "received": counts[:, Outcome.DECODED],
            "too_weak": counts[:, Outcome.UNNOTICED] + counts[:, Outcome.TOO_WEAK],
            "collision": counts[:, Outcome.COLLISION],
            "was_sending": counts[:, Outcome.WAS_SENDING],
            "was_locked": counts[:, Outcome.WAS_LOCKED],
            "queue_full": never_sent[:BINS],
        }
        return {name: column[columns["intended"] > 0] for name, column in columns.items()}

    def tables(self) -> dict[str, Numbers]:
        return {
            table: {name: joined(piece[name] for piece in pieces) for name in ALL_COLUMNS[table]}
            for table, pieces in self._over.items()
        }

    def clear(self) -> None:
        self._over.clear()
        self.values = 0
