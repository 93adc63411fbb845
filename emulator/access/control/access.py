"""The processes of control, wired to those of a planned method."""

import numpy as np
import simpy

from emulator.access.control.controller import Controller, Planning
from emulator.access.control.demand import Demand
from emulator.access.control.feedback import Feedback
from emulator.access.control.meter import ControlMeter
from emulator.access.control.pacing import OnDemand, sound_between_frames
from emulator.access.control.report_loss import is_lost
from emulator.access.control.setup import PlannedSetup
from emulator.access.control.sounding import Sounder
from emulator.access.control.timetable import DemandTimetable
from emulator.common.arrays import Ints
from emulator.engine.packets import Packet
from emulator.engine.seam import Network, Simulation, UntilLogged
from emulator.phy.belief import Belief


class PlannedAccess:
    """A method makes its own parts with this at hand, and then has `connect` start them."""

    def __init__(self, simulation: Simulation, setup: PlannedSetup) -> None:
        clock, journal = simulation.clock, simulation.journal
        self.simulation, self.timetable, self._setup = simulation, setup.timetable, setup
        # The three modes differ in these two lines alone.
        self.oracle = self._truth if setup.csi.mode == "gpcsi" else None
        self.retunes = setup.csi.mode == "lpcsi"

        self.meter = ControlMeter(
            journal, setup.control, simulation.admission, setup.first_tree, setup.on_links
        )
        self.feedback = Feedback(
            clock,
            self.timetable,
            journal,
            is_lost=self._is_lost if setup.csi.loss_probability else None,
            first_nodes=(simulation.nodes.tracks.enter_ns <= 0).nonzero()[0].tolist(),
        )
        self.orders = simpy.Store(clock)  # from the controller, for the method's slots
        self._frame_over = clock.event()
        self._on_demand: OnDemand | None = None

    def connect(self, planning: Planning, demand: Demand) -> None:
        clock, timetable, self._demand = self.simulation.clock, self.timetable, demand
        sounder = Sounder(self.simulation, timetable, self.meter, demand, self.feedback.sent)
        controller = Controller(
            clock,
            timetable,
            self.simulation.journal,
            form=self._setup.reports,
            planning=planning,
            inbox=self.feedback.arrived,
            outbox=self.orders,
        )
        if isinstance(timetable, DemandTimetable):
            last_ns = timetable.report_period_ns if self._setup.csi.period_ms else 0
            self._on_demand = OnDemand(timetable, sounder, controller, demand, last_ns)
            return
        if timetable.pays_for_control:
            clock.process(sound_between_frames(sounder, controller, demand))
        else:
            clock.process(sounder.open_rounds())
        clock.process(controller.plan_frames())

    def offer(self, packet: Packet) -> None:
        if packet.is_message and packet.origin != self._demand.source:
            self.meter.count_far_nodes()
        self._demand.offer(packet)
        if self._on_demand:
            if self._demand.source not in self.simulation.nodes.by_arrival:
                self.network()  # the controller has left with the source, so another takes over
            self._on_demand.wake()

    def network(self) -> Network | None:
        return self._demand.network()

    def beacon_interval_ns(self, node: int) -> int:
        return 0

    def close_frame(self, frame: int) -> None:
        """To be called once all of it is logged."""
        self.simulation.journal.frame_over(frame)
        over, self._frame_over = self._frame_over, self.simulation.clock.event()
        over.succeed()

    def until_logged(self, last: int) -> UntilLogged:
        if self._on_demand:
            return (yield from self._on_demand.until_logged(self._frame_over, last))
        yield self._frame_over
        return self.simulation.journal.frames

    def _truth(self, frame: int, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        ends = np.bincount(np.concatenate((tx, rx))).nonzero()[0]
        return Belief.exact(self.simulation.channel.at(frame, time_ns, ends).matrices(tx, rx))

    def _is_lost(self, round_: int, node: int) -> bool:
        name = self.simulation.nodes.tracks.names[node]
        return is_lost(self.simulation.seed, self._setup.csi.loss_probability, round_, name)
