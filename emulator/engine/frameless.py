"""What an access method starts from if it has no frames."""

from emulator.channel.truth import Snapshot
from emulator.engine.broadcast_log import BroadcastLog
from emulator.engine.clock import Phase
from emulator.engine.network import TrueNetwork
from emulator.engine.seam import Network, Simulation, UntilLogged


class FramelessAccess:
    """It logs at the run's ticks. A subclass adds `offer`, and notes what it sends in `log`."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, self.log = simulation, BroadcastLog(simulation.journal)
        self._network = TrueNetwork(simulation)

    def network(self) -> Network | None:
        return self._network.at(self.simulation.snapshot())

    def beacon_interval_ns(self, node: int) -> int:
        return 0

    def until_logged(self, last: int) -> UntilLogged:
        clock, journal = self.simulation.clock, self.simulation.journal
        tick, period_ns = journal.frames, self.simulation.timetable.period_ns
        yield clock.at(tick * period_ns, Phase.PLAN)
        network = self._network.at(opening := self.simulation.snapshot())
        self.open_tick(opening)

        yield clock.at((tick + 1) * period_ns, Phase.RECORD)
        self.close_tick(opening, network)
        journal.frame_over(tick)
        return tick + 1

    def open_tick(self, opening: Snapshot) -> None:
        pass

    def close_tick(self, opening: Snapshot, network: Network | None) -> None:
        source, receivers = network or (None, {})
        self.log.close_frame(opening, source=source, links=len(receivers))
