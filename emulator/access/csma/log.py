"""What contention adds to the tables of every broadcast."""

from collections import Counter

import numpy as np

from emulator.access.csma.medium import EndedFrame
from emulator.access.csma.receiver import Fate, those_who_tried
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.common.units import NS_PER_S
from emulator.engine.broadcast_log import BroadcastLog
from emulator.engine.columns import CAUSE_NUMBERS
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
        self._fleet, self._counting = simulation.channel.fleet, simulation.journal.counting
        self.has_beacon_receptions = scenario.output.beacon_receptions
        # Of the tick in hand
        self._receptions: list[tuple[int, np.ndarray]] = []
        self.beacons_dropped, self.packets_dropped = Counter[int](), Counter[int]()

    def transmission(self, sender: int, packet: Packet, airtime_ns: int, since_ns: int) -> int:
        """Returns its number."""
        now_ns, duration_s = self._clock.now_ns, airtime_ns / NS_PER_S
        tick, queued_ns = now_ns // self._period_ns, now_ns - since_ns
        power_mw = self._fleet.type_of(sender).power_mw
        return self._log.transmission(
            tick, sender, packet, duration_s, power_mw, queued_ns=queued_ns
        )

    def receptions(self, transmission: int, ended: EndedFrame) -> None:
        hearers = len(ended.footprint.nodes)
        self._receptions.append((transmission, those_who_tried(ended.heard, ended.row, hearers)))

    def close_tick(
        self, opening: Snapshot, network: Network | None, busy_ratio: Real, duty_cycle: Real | None
    ) -> None:
        """The last two are of the nodes in `opening`."""
        log, nodes = self._log, opening.nodes.tolist()
        if self._receptions:
            numbers, pieces = zip(*self._receptions, strict=True)
            tried = np.frombuffer(b"".join(pieces), pieces[0].dtype)
            repeated = np.repeat(numbers, [len(piece) for piece in pieces])
            causes = _CAUSE_NUMBERS[tried["fate"]]
            log.receptions(opening.frame, repeated, tried["node"], tried["sinr"], causes)
        members = [network.source, *network.receivers] if network else []
        stations = {
            "frame": np.full(len(nodes), opening.frame),
            "node": opening.nodes,
            "member": np.isin(opening.nodes, members),
            "counted": self._counting.of(opening),
            "busy_ratio": busy_ratio,
            "duty_cycle": np.full(len(nodes), np.nan) if duty_cycle is None else duty_cycle,
            "beacons_dropped": np.array([self.beacons_dropped.pop(n, 0) for n in nodes], int),
            "packets_dropped": np.array([self.packets_dropped.pop(n, 0) for n in nodes], int),
        }
        log.add("stations", stations)
        log.close_frame(opening, source=network.source if network else None)
        self._receptions.clear()
