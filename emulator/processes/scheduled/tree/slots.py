"""Each frame's slots, played out on the true channel."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Complex, Ints, Real
from emulator.phy.belief import Belief, Transmission, reaches
from emulator.phy.power_control import control_power
from emulator.phy.slot_coding import SlotCoding
from emulator.processes.clock import Clock, Phase
from emulator.processes.journal import Journal
from emulator.processes.scheduled.control import ControlMeter
from emulator.processes.scheduled.timetable import ControlTimetable
from emulator.processes.scheduled.tree.causes import outage_cause
from emulator.processes.scheduled.tree.forwarding import TreeForwarding
from emulator.processes.scheduled.tree.membership import Membership
from emulator.processes.scheduled.tree.orders import Orders, Transfer
from emulator.processes.scheduled.tree.outcome import FrameOutcome
from emulator.processes.scheduled.tree.records import Records
from emulator.processes.scheduled.tree.slot_channels import SlotChannels
from emulator.results.tables import Cause
from emulator.scheduling.outcome import Observer, Outcome
from emulator.scheduling.plan import NO_SLOT

Retune = Callable[[Belief, Transmission, float], Transmission]


class SlottedMedium:
    """Takes `orders`, tells the forwarding of each frame and link, and puts out `frames_over`."""

    def __init__(
        self,
        clock: Clock,
        timetable: ControlTimetable,
        journal: Journal,
        *,
        membership: Membership,
        forwarding: TreeForwarding,
        channel: TrueChannel,
        records: Records,
        meter: ControlMeter,
        coding: SlotCoding,
        decoding_draws: Callable[[int, Ints], Real],
        rounds: tuple[int, int],
        retune: Retune | None,
        observers: Sequence[Observer],
    ) -> None:
        """rounds: power control's Na and Nb. retune: given under LPCSI.

        decoding_draws: for a frame and some receivers, the uniform values that decide them.
        """
        self.coding, self.decoding_draws, self.meter = coding, decoding_draws, meter
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.membership, self.forwarding, self.channel = membership, forwarding, channel
        self.records, self.rounds, self.retune = records, rounds, retune
        self.observers, self._channels = observers, SlotChannels(channel, timetable)
        self.orders = simpy.Store(clock)
        self.frames_over = simpy.Store(clock)
        clock.process(self.play_frames())

    def play_frames(self) -> ProcessGenerator:
        while True:
            orders: Orders = yield self.orders.get()
            entries = int((orders.plan.slot != NO_SLOT).sum())
            self.meter.count_orders(orders.frame, entries, orders.csi_reports, orders.mean_age_s)
            if self.retune:  # the predictions are for beams and powers that will not be used
                plan = replace(orders.plan, predicted_outage=None, predicted_connectivity=None)
                orders = replace(orders, plan=plan)
            opening = self.channel.at(orders.frame, self.clock.now_ns, self.membership.present())
            outcome = FrameOutcome(orders, opening, self.membership.unreached(orders, opening))
            self.forwarding.open_frame(outcome)
            slot = np.where(outcome.ends_present, orders.plan.slot, NO_SLOT)
            members = {s: (slot == s).nonzero()[0] for s in sorted(set(slot.tolist()) - {NO_SLOT})}
            self.clock.process(self.play_slots(outcome, members))

            yield self.clock.at(self.timetable.frame_end(orders.frame), Phase.CLOSE_FRAME)
            self._write_off(outcome, (slot == NO_SLOT).nonzero()[0])
            self._channels.find_best_case(outcome)
            yield self.clock.at(self.clock.now_ns, Phase.RECORD)
            self.records.add(outcome)
            for observe in self.observers:
                observe(self._for_user(outcome))
            self.frames_over.put(orders.frame)

    def play_slots(self, outcome: FrameOutcome, members: dict[int, Ints]) -> ProcessGenerator:
        """members: the links of each slot in use."""
        frame, slots = outcome.orders.frame, outcome.orders.plan.slots
        channels = self._channels.of_slots(outcome, members)
        for slot, links in members.items():
            yield self.clock.at(self.timetable.slot_start(frame, slot, slots), Phase.TRANSMIT)
            self.journal.event(frame, "slot_start", slot=slot)
            self._transmit(outcome, links, next(channels))
            transfers = self._load(outcome, slot, links)
            for _, _, tx, rx, packet, _ in transfers:
                self.journal.event(frame, "transmit", tx, rx, packet, slot)

            yield self.clock.at(self.timetable.slot_start(frame, slot + 1, slots), Phase.RECEIVE)
            self.forwarding.deliver(transfers)

    def _for_user(self, outcome: FrameOutcome) -> Outcome:
        names = self.channel.tracks.names
        return Outcome(
            frame=outcome.orders.frame,
            time_s=self.journal.time_s(outcome.opening.time_ns),
            links=[(names[tx], names[rx]) for tx, rx in outcome.orders.tree.links],
            sinr=outcome.sinr.copy(),
            outage=np.array([cause is not None for cause in outcome.cause], bool),
        )

    def _transmit(self, outcome: FrameOutcome, links: Ints, channel: Complex) -> None:
        plan = outcome.orders.plan
        sent = Transmission(plan.beam[links], plan.power[links])
        if self.retune:
            sent = self.retune(Belief.exact(channel), sent, plan.threshold)
        rounds = self.rounds if plan.power_control else None
        result = control_power(
            channel, sent, plan.threshold, rounds, self.coding.cutoff(plan.slots)
        )
        outcome.add_slot(links, channel, sent.beam, result)
        failed = result.outage
        if (error_rate := self.coding.error_rate(result.sinr, plan.slots)) is not None:
            failed = failed | (
                self.decoding_draws(outcome.orders.frame, outcome.rx[links]) < error_rate
            )
        # A retuned slot is known exactly, so whatever fails in it was foreseen.
        foreseen = bool(self.retune) | ~reaches(plan.sinr[links], plan.threshold)
        for k in failed.nonzero()[0].tolist():
            outcome.cause[links[k]] = outage_cause(channel, result, k, foreseen[k], plan.threshold)

    def _load(self, outcome: FrameOutcome, slot: int | None, links: Ints) -> list[Transfer]:
        """Give each of these links the packet whose turn it is."""
        transfers = []
        ends = zip(
            links.tolist(), outcome.tx[links].tolist(), outcome.rx[links].tolist(), strict=True
        )
        for link, tx, rx in ends:
            packet = outcome.packet[link] = self.forwarding.next_packet(tx, rx)
            transfers.append(
                Transfer(
                    frame=outcome.orders.frame,
                    slot=slot,
                    tx=tx,
                    rx=rx,
                    packet=packet,
                    failure=outcome.cause[link],
                )
            )
        return transfers

    def _write_off(self, outcome: FrameOutcome, links: Ints) -> None:
        """A link that never went on the air loses its packet when the frame ends."""
        for link in links:
            if not outcome.ends_present[link]:
                outcome.cause[link] = Cause.NODE_LEFT
            elif outcome.orders.plan.too_weak[link]:
                outcome.cause[link] = Cause.TOO_WEAK
            else:
                outcome.cause[link] = Cause.NO_SLOT
        if len(links):
            self.forwarding.deliver(self._load(outcome, None, links))
