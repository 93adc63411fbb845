"""What contention adds to the tables of every broadcast."""

from collections import Counter

import numpy as np

from emulator.access.csma.medium import EndedFrame
from emulator.access.csma.receiver import Fate, count_fates, those_who_tried
from emulator.channel.footprint import BIN_M, BINS, distance_bins
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.common.units import NS_PER_S
from emulator.engine.broadcast_log import BroadcastLog
from emulator.engine.columns import CAUSE_NUMBERS, Numbers
from emulator.engine.packets import Packet
from emulator.engine.seam import Network, Simulation
from emulator.scenario.schema import Scenario
from emulator.storage.tables import Cause

CAUSES: dict[int, Cause] = {
    Fate.UNNOTICED: Cause.TOO_WEAK,
    Fate.WAS_SENDING: Cause.WAS_SENDING,
    Fate.WAS_LOCKED: Cause.WAS_LOCKED,
    Fate.TOO_WEAK: Cause.TOO_WEAK,
    Fate.COLLISION: Cause.COLLISION,
}
_CAUSE_NUMBERS = np.array([CAUSE_NUMBERS[CAUSES.get(fate)] for fate in Fate])


class CsmaLog:
    def __init__(self, simulation: Simulation, log: BroadcastLog, scenario: Scenario) -> None:
        self._clock, self._period_ns, self._log = simulation.clock, scenario.frame.period_ns, log
        self._power_mw = scenario.radio.max_power_mw
        self._logs_beacon_receptions = scenario.output.beacon_receptions
        # Of the tick in hand
        self._receptions: list[tuple[int, np.ndarray]] = []
        self._beacons = np.zeros((BINS, len(Fate)), np.int64)
        self.beacons_dropped, self.packets_dropped = Counter[int](), Counter[int]()

    def transmission(self, sender: int, packet: Packet, airtime_ns: int, since_ns: int) -> int:
        """Returns its number."""
        now_ns, duration_s = self._clock.now_ns, airtime_ns / NS_PER_S
        tick, queued_ns = now_ns // self._period_ns, now_ns - since_ns
        return self._log.transmission(
            tick, sender, packet, duration_s, self._power_mw, queued_ns=queued_ns
        )

    def receptions(self, transmission: int, ended: EndedFrame) -> None:
        hearers = len(ended.footprint.nodes)
        self._receptions.append((transmission, those_who_tried(ended.heard, ended.row, hearers)))

    def count_beacon(self, transmission: int, ended: EndedFrame) -> None:
        count_fates(ended.heard, ended.row, ended.footprint.bins, self._beacons)
        if self._logs_beacon_receptions:
            self.receptions(transmission, ended)

    def close_tick(self, opening: Snapshot, network: Network | None, busy_ratio: Real) -> None:
        """busy_ratio: of the nodes in `opening`."""
        log, nodes = self._log, opening.nodes.tolist()
        if self._receptions:
            numbers, pieces = zip(*self._receptions, strict=True)
            tried = np.frombuffer(b"".join(pieces), pieces[0].dtype)
            repeated = np.repeat(numbers, [len(piece) for piece in pieces])
            causes = _CAUSE_NUMBERS[tried["fate"]]
            log.receptions(opening.frame, repeated, tried["node"], tried["sinr"], causes)
        log.add("beacons", self._beacon_rows(opening))
        members = [network.source, *network.receivers] if network else []
        stations = {
            "frame": np.full(len(nodes), opening.frame),
            "node": opening.nodes,
            "member": np.isin(opening.nodes, members),
            "busy_ratio": busy_ratio,
            "beacons_dropped": np.array([self.beacons_dropped.pop(n, 0) for n in nodes], int),
            "packets_dropped": np.array([self.packets_dropped.pop(n, 0) for n in nodes], int),
        }
        log.add("stations", stations)
        log.close_frame(opening, source=network.source if network else None)
        self._receptions.clear()
        self._beacons[:] = 0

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
            "received": counts[:, Fate.DECODED],
            "too_weak": counts[:, Fate.UNNOTICED] + counts[:, Fate.TOO_WEAK],
            "collision": counts[:, Fate.COLLISION],
            "was_sending": counts[:, Fate.WAS_SENDING],
            "was_locked": counts[:, Fate.WAS_LOCKED],
            "queue_full": never_sent[:BINS],
        }
        return {name: column[columns["intended"] > 0] for name, column in columns.items()}
