"""Each frame's slots, played out on the true channel."""

from dataclasses import replace

import numpy as np
from simpy.events import ProcessGenerator

from emulator.access.control.access import PlannedAccess
from emulator.access.tree import PowerControl
from emulator.access.tree.causes import outage_cause
from emulator.access.tree.forwarding import TreeForwarding
from emulator.access.tree.log import TreeLog
from emulator.access.tree.orders import Orders, Transfer
from emulator.access.tree.planning import TreePlanning
from emulator.access.tree.played_frame import PlayedFrame
from emulator.access.tree.scheduling.plan import NO_SLOT
from emulator.access.tree.setup import TreeSetup
from emulator.access.tree.slot_channels import SlotChannels
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Complex, Ints
from emulator.common.observation import Observation
from emulator.common.streams import stream_key
from emulator.engine.clock import Phase
from emulator.engine.network import TrueNetwork
from emulator.engine.seam import Simulation
from emulator.phy.belief import Belief, Transmission, on_own_antennas, reaches
from emulator.phy.power_control import control_power
from emulator.storage.tables import Cause


def start_tree(simulation: Simulation, setup: TreeSetup) -> PlannedAccess:
    control = PlannedAccess(simulation, setup)
    network = None if setup.timetable.frames_are_ticks else TrueNetwork(simulation)
    retries, is_newcomer = setup.scenario.stream.retries, control.feedback.is_newcomer
    forwarding = TreeForwarding(simulation, retries, setup.first_tree, network, is_newcomer)
    planning = TreePlanning(
        simulation.journal,
        setup,
        oracle=control.oracle,
        root=(lambda: forwarding.source) if network else None,
        errand=forwarding.next_errand,
    )
    SlottedMedium(control, setup, forwarding)
    control.connect(planning, forwarding)
    return control


class SlottedMedium:
    """Takes the controller's orders, and tells the forwarding of each frame and link."""

    def __init__(
        self, control: PlannedAccess, setup: TreeSetup, forwarding: TreeForwarding
    ) -> None:
        self.control, self.setup, self.forwarding = control, setup, forwarding
        self.simulation = simulation = control.simulation
        self.clock = simulation.clock
        self.journal = simulation.journal
        self.timetable = setup.timetable
        self._power_control = setup.scenario.section(PowerControl)
        self._log = TreeLog(simulation, setup.scenario)
        self._channels = SlotChannels(simulation.channel, self.timetable)
        self.clock.process(self.play_frames())

    def play_frames(self) -> ProcessGenerator:
        while True:
            orders: Orders = yield self.control.orders.get()
            entries = int((orders.plan.slot != NO_SLOT).sum())
            self.control.meter.count_orders(
                orders.frame, entries, orders.csi_reports, orders.mean_age_s
            )
            if self.control.retunes:  # the predictions are for beams that will not be used
                plan = replace(orders.plan, predicted_outage=None, predicted_connectivity=None)
                orders = replace(orders, plan=plan)
            opening = self.simulation.snapshot(orders.frame)
            played = PlayedFrame(orders, opening, self._unreached(orders, opening))
            self.forwarding.open_frame(played)
            slot = np.where(played.ends_present, orders.plan.slot, NO_SLOT)
            members = {s: (slot == s).nonzero()[0] for s in sorted(set(slot.tolist()) - {NO_SLOT})}
            self.clock.process(self.play_slots(played, members))

            yield self.clock.at(self.timetable.frame_end(orders.frame), Phase.CLOSE_FRAME)
            self._write_off(played, (slot == NO_SLOT).nonzero()[0])
            self._channels.find_best_case(played)
            yield self.clock.at(self.clock.now_ns, Phase.RECORD)
            self._log.add(played)
            for observe in self.setup.observers:
                observe(self._for_user(played))
            self.control.close_frame(orders.frame)

    def play_slots(self, played: PlayedFrame, members: dict[int, Ints]) -> ProcessGenerator:
        """members: the links of each slot in use."""
        frame, slots = played.orders.frame, played.orders.plan.slots
        channels = self._channels.of_slots(played, members)
        for slot, links in members.items():
            yield self.clock.at(self.timetable.slot_start(frame, slot, slots), Phase.TRANSMIT)
            self.journal.event(frame, "slot_start", slot=slot)
            self._transmit(played, links, next(channels))
            transfers = self._load(played, slot, links)
            for one in transfers:
                self.journal.event(frame, "transmit", one.tx, one.rx, one.packet, slot)

            yield self.clock.at(self.timetable.slot_start(frame, slot + 1, slots), Phase.RECEIVE)
            self.forwarding.deliver(transfers)

    def _unreached(self, orders: Orders, now: Snapshot) -> dict[int, Cause]:
        """The nodes that should be in the tree and are not, and why.

        Without this, losing reports would shrink the tree and so raise connectivity. Only a
        newcomer whose first report is still to come is excused.
        """
        simulation, is_newcomer = self.simulation, self.control.feedback.is_newcomer
        missing = [node for node in now.nodes.tolist() if node not in orders.tree.hops]
        unheard = [node for node in missing if node not in orders.heard and not is_newcomer(node)]
        if orders.errand and (group := orders.errand.group):
            causes = {node: Cause.NO_REPORT for node in unheard if node in group.addressees}
            return causes | {n: orders.out_of_reach[n] for n in missing if n in orders.out_of_reach}
        causes = {node: Cause.NO_ROUTE for node in missing if node in orders.members}
        if unheard:
            nodes = np.array([orders.tree.source, *unheard])
            xy = simulation.nodes.tracks.poses(nodes, now.time_ns).xy
            admitted = nodes[1:][simulation.admission.admits(nodes[1:], xy[1:], xy[0])]
            causes |= dict.fromkeys(admitted.tolist(), Cause.NO_REPORT)
        return causes

    def _for_user(self, played: PlayedFrame) -> Observation:
        names = self.simulation.nodes.tracks.names
        return Observation(
            frame=played.orders.frame,
            time_s=self.journal.time_s(played.opening.time_ns),
            links=[(names[tx], names[rx]) for tx, rx in played.orders.tree.links],
            sinr=played.sinr.copy(),
            outage=np.array([cause is not None for cause in played.cause], bool),
        )

    def _transmit(self, played: PlayedFrame, links: Ints, channel: Complex) -> None:
        plan = played.orders.plan
        sent = Transmission(plan.beam[links], plan.power[links])
        if self.control.retunes:
            sent = self.setup.scheduler.retune(Belief.exact(channel), sent, plan.threshold)
        if (fleet := self.simulation.channel.fleet).unlike_antennas:
            beam = on_own_antennas(sent.beam, fleet.has_antenna(played.tx[links]))
            sent = sent._replace(beam=beam)
        keys = self._power_control
        rounds = (keys.rounds_before, keys.rounds_after) if plan.power_control else None
        result = control_power(
            channel, sent, plan.threshold, rounds, self.setup.coding.cutoff(plan.slots)
        )
        played.add_slot(links, channel, sent.beam, result)
        failed = result.outage
        if (error_rate := self.setup.coding.error_rate(result.sinr, plan.slots)) is not None:
            seed, names = self.simulation.seed, self.simulation.nodes.tracks.names
            uses = (f"decoding/{played.orders.frame}/{names[rx]}" for rx in played.rx[links])
            failed = failed | (
                np.array([stream_key(seed, use) / 2**64 for use in uses]) < error_rate
            )
        # A retuned slot is known exactly, so whatever fails in it was foreseen.
        foreseen = self.control.retunes | ~reaches(plan.sinr[links], plan.threshold)
        for k in failed.nonzero()[0].tolist():
            played.cause[links[k]] = outage_cause(channel, result, k, foreseen[k], plan.threshold)

    def _load(self, played: PlayedFrame, slot: int | None, links: Ints) -> list[Transfer]:
        """Give each of these links the packet whose turn it is."""
        transfers = []
        frame, columns = played.orders.frame, (played.tx, played.rx, played.sinr)
        rows = zip(links.tolist(), *(column[links].tolist() for column in columns), strict=True)
        for link, tx, rx, sinr in rows:
            packet = played.packet[link] = self.forwarding.next_packet(tx, rx)
            transfers.append(Transfer(frame, slot, tx, rx, packet, played.cause[link], sinr))
        return transfers

    def _write_off(self, played: PlayedFrame, links: Ints) -> None:
        """A link that never went on the air loses its packet when the frame ends."""
        for link in links:
            if not played.ends_present[link]:
                played.cause[link] = Cause.NODE_LEFT
            elif played.orders.plan.too_weak[link]:
                played.cause[link] = Cause.TOO_WEAK
            else:
                played.cause[link] = Cause.NO_SLOT
        if len(links):
            self.forwarding.deliver(self._load(played, None, links))
