"""The scheduled processes, wired together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.channel.coarse_reports import ReportFormat
from emulator.common.arrays import Ints, Real
from emulator.common.streams import stream_key
from emulator.phy.belief import Belief
from emulator.phy.control import ControlFormat
from emulator.processes.access import Network, Simulation
from emulator.processes.journal import FrameLog, Logs
from emulator.processes.network import TrueNetwork
from emulator.processes.packets import Packet
from emulator.processes.scheduled.control import ControlMeter
from emulator.processes.scheduled.controller import Controller, Planning
from emulator.processes.scheduled.feedback import Feedback
from emulator.processes.scheduled.pacing import OnDemand, sound_between_frames
from emulator.processes.scheduled.relay.forwarding import RelayForwarding
from emulator.processes.scheduled.relay.planning import RelayPlanning, RelaySetup
from emulator.processes.scheduled.relay.records import Records as RelayRecords
from emulator.processes.scheduled.relay.slots import RelayMedium
from emulator.processes.scheduled.sounding import Sounder
from emulator.processes.scheduled.timetable import ControlTimetable, DemandTimetable
from emulator.processes.scheduled.tree.forwarding import TreeForwarding
from emulator.processes.scheduled.tree.membership import Membership
from emulator.processes.scheduled.tree.planning import TreePlanning, TreeSetup
from emulator.processes.scheduled.tree.records import Records as TreeRecords
from emulator.processes.scheduled.tree.slots import SlottedMedium
from emulator.results.tables import RELAY_TABLES, TREE_TABLES
from emulator.scenario.schema import Csi, PowerControl, Radio
from emulator.scheduling.tree import Tree
from emulator.scheduling.tree_maintenance import Admission


@dataclass(frozen=True)
class ScheduledSetup:
    seed: int
    timetable: ControlTimetable
    method: TreeSetup | RelaySetup
    admission: Admission
    # On the truth when the source is first there. With relays, it is the way of control traffic.
    first_tree: Tree
    reports: ReportFormat
    control: ControlFormat
    radio: Radio
    csi: Csi
    power_control: PowerControl
    message_bytes: int
    retries: int
    stores_channels: bool

    @property
    def slot_counts(self) -> Sequence[int]:
        """The values that Ns may take at the start."""
        if isinstance(self.method, RelaySetup):
            return self.method.slot_counts
        return self.method.framing.slot_counts(self.first_tree)

    @property
    def tables(self) -> tuple[str, ...]:
        return TREE_TABLES if isinstance(self.method, TreeSetup) else RELAY_TABLES


class _Method(NamedTuple):
    planning: Planning
    forwarding: TreeForwarding | RelayForwarding
    medium: SlottedMedium | RelayMedium
    records: FrameLog


class ScheduledAccess:
    def __init__(self, simulation: Simulation, setup: ScheduledSetup) -> None:
        clock, journal, timetable = simulation.clock, simulation.journal, simulation.nodes.timetable
        assert isinstance(timetable, ControlTimetable)
        self._simulation, self._setup, self._timetable = simulation, setup, timetable
        # The three modes differ in these two lines alone.
        self._oracle = self._truth if setup.csi.mode == "gpcsi" else None
        self._retunes = setup.csi.mode == "lpcsi"

        on_links = isinstance(setup.method, TreeSetup)
        self._meter = ControlMeter(
            journal, setup.control, setup.admission, setup.first_tree, on_links
        )
        self._feedback = Feedback(
            clock,
            timetable,
            journal,
            is_lost=self._is_lost if setup.csi.loss_probability else None,
            first_nodes=(simulation.nodes.tracks.enter_ns <= 0).nonzero()[0].tolist(),
        )
        planning, self._forwarding, medium, records = (
            self._on_a_tree(setup.method)
            if isinstance(setup.method, TreeSetup)
            else self._by_relays(setup.method)
        )
        self.log, self.frames_over = Logs(records, self._meter), medium.frames_over
        sounder = Sounder(simulation, timetable, self._meter, self._forwarding, self._feedback.sent)
        controller = Controller(
            clock,
            timetable,
            journal,
            form=setup.reports,
            planning=planning,
            inbox=self._feedback.arrived,
            outbox=medium.orders,
        )
        self._on_demand: OnDemand | None = None
        if isinstance(timetable, DemandTimetable):
            last_ns = timetable.report_period_ns if setup.csi.period_ms else 0
            self._on_demand = OnDemand(
                timetable, sounder, controller, self._forwarding, self.frames_over, last_ns
            )
            return
        if timetable.pays_for_control:
            clock.process(sound_between_frames(sounder, controller, self._forwarding))
        else:
            clock.process(sounder.open_rounds())
        clock.process(controller.plan_frames())

    def network(self) -> Network | None:
        return self._forwarding.network()

    def offer(self, node: int, packet: Packet) -> None:
        if packet.is_message and node != self._forwarding.source:
            self._meter.count_far_nodes()
        self._forwarding.offer(packet)
        if self._on_demand:
            if self._forwarding.source not in self._simulation.nodes.by_arrival:
                self.network()  # the controller has left with the source, so another takes over
            self._on_demand.wake()

    def _on_a_tree(self, method: TreeSetup) -> _Method:
        simulation, setup, timetable = self._simulation, self._setup, self._timetable
        network = (
            TrueNetwork(simulation, method.source, setup.admission) if timetable.on_demand else None
        )
        forwarding = TreeForwarding(
            simulation, setup.retries, setup.first_tree, network, self._feedback.is_newcomer
        )
        records = TreeRecords(
            simulation.channel, setup.radio, simulation.journal, setup.stores_channels
        )
        planning = TreePlanning(
            timetable,
            simulation.journal,
            method,
            form=setup.reports,
            oracle=self._oracle,
            root=(lambda: forwarding.source) if network else None,
            sender=forwarding.next_sender,
        )
        medium = SlottedMedium(
            simulation.clock,
            timetable,
            simulation.journal,
            membership=Membership(simulation.nodes, self._feedback, setup.admission),
            forwarding=forwarding,
            channel=simulation.channel,
            records=records,
            meter=self._meter,
            coding=method.coding,
            decoding_draws=self._decoding_draws,
            rounds=(setup.power_control.rounds_before, setup.power_control.rounds_after),
            retune=method.scheduler.retune if self._retunes else None,
            observers=method.observers,
        )
        return _Method(planning, forwarding, medium, records)

    def _by_relays(self, method: RelaySetup) -> _Method:
        simulation, setup, timetable = self._simulation, self._setup, self._timetable
        forwarding = RelayForwarding(
            simulation,
            TrueNetwork(simulation, method.source, setup.admission),
            setup.retries,
            is_newcomer=self._feedback.is_newcomer,
            excuses_newcomers=not timetable.on_demand,
        )
        records = RelayRecords(
            simulation,
            setup.radio,
            method.coding,
            data_ns=timetable.duration_ns,
            message_bytes=setup.message_bytes,
            stores_channels=setup.stores_channels,
        )
        medium = RelayMedium(
            simulation,
            timetable,
            method,
            forwarding=forwarding,
            records=records,
            meter=self._meter,
            retunes=self._retunes,
            seed=setup.seed,
        )
        planning = RelayPlanning(timetable, method, setup.reports, self._oracle, setup.seed)
        return _Method(planning, forwarding, medium, records)

    def _truth(self, frame: int, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        ends = np.bincount(np.concatenate((tx, rx))).nonzero()[0]
        return Belief.exact(self._simulation.channel.at(frame, time_ns, ends).matrices(tx, rx))

    def _is_lost(self, round_: int, node: int) -> bool:
        name = self._simulation.nodes.tracks.names[node]
        draw = stream_key(self._setup.seed, f"report loss/{round_}/{name}")
        # A network in its steady state has an earlier report to fall back on; frame 0 has none.
        return round_ > 0 and draw < self._setup.csi.loss_probability * 2**64

    def _decoding_draws(self, frame: int, receivers: Ints) -> Real:
        seed, names = self._setup.seed, self._simulation.nodes.tracks.names
        return np.array(
            [stream_key(seed, f"decoding/{frame}/{names[n]}") / 2**64 for n in receivers]
        )
