"""The scheduled processes, wired together."""

from dataclasses import dataclass

import numpy as np

from emulator.common.arrays import Ints, Real
from emulator.common.streams import stream_key
from emulator.phy.belief import Belief
from emulator.processes.access import Network, Simulation
from emulator.processes.packets import Packet
from emulator.processes.scheduled.controller import Controller, ControllerSetup
from emulator.processes.scheduled.feedback import Feedback
from emulator.processes.scheduled.forwarding import TreeForwarding
from emulator.processes.scheduled.membership import Membership
from emulator.processes.scheduled.records import Records
from emulator.processes.scheduled.slots import SlottedMedium
from emulator.processes.scheduled.sounding import Sounder
from emulator.processes.scheduled.timetable import ControlTimetable
from emulator.scenario.schema import Csi, PowerControl, Radio
from emulator.scheduling.tree import Tree


@dataclass(frozen=True)
class ScheduledSetup:
    seed: int
    timetable: ControlTimetable
    controller: ControllerSetup
    first_tree: Tree  # on the truth when the source is first there; static nodes keep it
    radio: Radio
    csi: Csi
    power_control: PowerControl
    retries: int
    stores_channels: bool


class ScheduledAccess:
    def __init__(self, simulation: Simulation, setup: ScheduledSetup) -> None:
        nodes, channel, csi = simulation.nodes, simulation.channel, setup.csi
        common = (simulation.clock, setup.timetable, simulation.journal)

        def truth(frame: int, time_ns: int, tx: Ints, rx: Ints) -> Belief:
            ends = np.bincount(np.concatenate((tx, rx))).nonzero()[0]
            return Belief.exact(channel.at(frame, time_ns, ends).matrices(tx, rx))

        def is_lost(round_: int, node: int) -> bool:
            draw = stream_key(setup.seed, f"report loss/{round_}/{channel.tracks.names[node]}")
            # A network in its steady state has an earlier report to fall back on; frame 0 has none.
            return round_ > 0 and draw < csi.loss_probability * 2**64

        def luck(frame: int, receivers: Ints) -> Real:
            names = (channel.tracks.names[node] for node in receivers)
            return np.array(
                [stream_key(setup.seed, f"decoding/{frame}/{n}") / 2**64 for n in names]
            )

        # The three modes differ in these two lines alone.
        oracle = truth if csi.mode == "gpcsi" else None
        retune = setup.controller.scheduler.retune if csi.mode == "lpcsi" else None

        self.log = Records(channel, setup.radio, simulation.journal, setup.stores_channels)
        self._forwarding = TreeForwarding(simulation, setup.retries)
        sounder = Sounder(*common, nodes, channel, setup.first_tree)
        feedback = Feedback(*common, sounder.reports, is_lost if csi.loss_probability else None)
        medium = SlottedMedium(
            *common,
            membership=Membership(nodes, feedback, setup.controller.policy.admission),
            forwarding=self._forwarding,
            channel=channel,
            records=self.log,
            coding=setup.controller.coding,
            luck=luck,
            rounds=(setup.power_control.rounds_before, setup.power_control.rounds_after),
            retune=retune,
        )
        outboxes = [medium.orders, sounder.orders]
        Controller(*common, setup.controller, feedback.arrived, outboxes, oracle)
        self.frames_over = medium.frames_over

    def network(self) -> Network | None:
        return self._forwarding.network()

    def offer(self, node: int, packet: Packet) -> None:
        """The node is the tree's root."""
        self._forwarding.offer(packet)
