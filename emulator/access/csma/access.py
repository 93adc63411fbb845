"""The stations on one medium, wired together."""

from emulator.access.broadcast.access import BroadcastAccess
from emulator.access.csma.carrier_sense import busy_ns
from emulator.access.csma.congestion import CongestionControl
from emulator.access.csma.medium import Medium, frame_format
from emulator.access.csma.setup import CsmaSetup
from emulator.access.csma.station import Station
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.truth import Snapshot
from emulator.common.streams import stream
from emulator.engine.seam import Network, Simulation


class CsmaAccess(BroadcastAccess):
    def __init__(self, simulation: Simulation, setup: CsmaSetup) -> None:
        super().__init__(simulation, setup, lambda size: frame_format(setup.phy, size).needed_sinr)
        nodes, scenario, keys = simulation.nodes, setup.scenario, setup.scenario.access
        channel = BroadcastChannel(simulation.seed, simulation.channel, setup.cutoff)
        self._medium = Medium(simulation.clock, nodes, channel, setup.phy)
        self._congestion = None
        if keys.dcc == "adaptive":
            is_known = not (scenario.load or scenario.has_applications)
            rate_hz = scenario.beacons.most_hz if is_known else None
            self._congestion = CongestionControl(self._medium, nodes, keys.dcc_start, rate_hz)
        nodes.on_enter.append(self._switch_on)

    def beacon_interval_ns(self, node: int) -> int:
        return self._congestion.interval_ns(node) if self._congestion else 0

    def open_tick(self, opening: Snapshot) -> None:
        self._busy_before_ns = busy_ns(self._medium.stations[opening.nodes], opening.time_ns)

    def close_tick(self, opening: Snapshot, network: Network | None) -> None:
        after_ns = busy_ns(self._medium.stations[opening.nodes], self.simulation.clock.now_ns)
        busy_ratio = (after_ns - self._busy_before_ns) / self.simulation.timetable.period_ns
        duty_cycles = self._congestion.duty_cycles(opening.nodes) if self._congestion else None
        self.air.log.close_tick(opening, network, busy_ratio, duty_cycles)
        if self.air.observers:
            self.air.observers.close_frame(opening)

    def _switch_on(self, node: int) -> None:
        name = self.simulation.nodes.tracks.names[node]
        self._medium.switch_on(node, self.simulation.channel.fleet.type_of(node).antennas)
        random = stream(self.simulation.seed, f"backoff/{name}")
        self.air.stations[node] = Station(
            node, self._medium, self.air.log, random, self._congestion
        )
