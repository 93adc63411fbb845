"""What the stations add to the tables of every broadcast."""

from collections import Counter

import numpy as np

from emulator.access.broadcast.frames import CAUSES, EndedFrame, Queued, those_who_tried
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.common.units import NS_PER_S
from emulator.compiled.receptions import Fate
from emulator.engine.broadcast_log import BroadcastLog, Slot
from emulator.engine.columns import CAUSE_NUMBERS
from emulator.engine.seam import Network, Simulation
from emulator.scenario.schema import Scenario

CAUSES_OF_FATES = np.array([CAUSE_NUMBERS[CAUSES.get(fate)] for fate in Fate])


class StationLog:
    def __init__(self, simulation: Simulation, log: BroadcastLog, scenario: Scenario) -> None:
        self._clock, self._period_ns, self._log = simulation.clock, scenario.frame.period_ns, log
        self._fleet, self._counting = simulation.channel.fleet, simulation.journal.counting
        self.has_beacon_receptions = scenario.output.beacon_receptions
        # Of the tick in hand
        self._receptions: list[tuple[int, np.ndarray]] = []
        self.beacons_dropped, self.packets_dropped = Counter[int](), Counter[int]()

    def transmission(
        self,
        sender: int,
        queued: Queued,
        airtime_ns: int,
        power: float = 1.0,
        slot: Slot | None = None,
    ) -> int:
        """One that starts now, at this share of the sender's power. Returns its number."""
        now_ns, power_mw = self._clock.now_ns, power * self._fleet.type_of(sender).power_mw
        queued.payload.sending(sender)
        return self._log.transmission(
            now_ns // self._period_ns,
            sender,
            queued.payload.packet,
            airtime_ns / NS_PER_S,
            power_mw,
            slot=slot,
            queued_ns=now_ns - queued.since_ns,
        )

    def receptions(self, transmission: int, ended: EndedFrame) -> None:
        self._receptions.append((transmission, those_who_tried(ended.entries)))

    def close_tick(
        self,
        opening: Snapshot,
        network: Network | None,
        busy_ratio: Real,
        duty_cycle: Real | None = None,
        **of_frame: float,
    ) -> None:
        """The arrays are of the nodes in `opening`. of_frame: columns of `frames`."""
        log, nodes = self._log, opening.nodes.tolist()
        if self._receptions:
            numbers, pieces = zip(*self._receptions, strict=True)
            tried = np.frombuffer(b"".join(pieces), pieces[0].dtype)
            repeated = np.repeat(numbers, [len(piece) for piece in pieces])
            causes = CAUSES_OF_FATES[tried["fate"]]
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
        log.close_frame(opening, source=network.source if network else None, **of_frame)
        self._receptions.clear()
