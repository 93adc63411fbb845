"""Each frame's slots, played out on the true channel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Complex, Ints, Real, every_pair
from emulator.phy.belief import Belief, Transmission, best_alone, reaches
from emulator.phy.power_control import control_power
from emulator.phy.slot_coding import SlotCoding
from emulator.processes.clock import Clock, Phase
from emulator.processes.journal import Journal
from emulator.processes.scheduled.control import ControlMeter
from emulator.processes.scheduled.timetable import ControlTimetable
from emulator.processes.scheduled.tree.forwarding import TreeForwarding
from emulator.processes.scheduled.tree.membership import Membership
from emulator.processes.scheduled.tree.messages import Orders, Transfer
from emulator.processes.scheduled.tree.outcome import FrameOutcome
from emulator.processes.scheduled.tree.records import Records
from emulator.results.tables import Cause
from emulator.scheduling.outcome import Observer, Outcome
from emulator.scheduling.plan import NO_SLOT

PAIRS_AT_ONCE = 20_000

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
        luck: Callable[[int, Ints], Real],
        rounds: tuple[int, int],
        retune: Retune | None,
        observers: Sequence[Observer],
    ) -> None:
        """rounds: power control's Na and Nb. retune: given under LPCSI.

        luck: a uniform value for a frame and each of some receivers, which decides their decoding.
        """
        self.coding, self.luck, self.meter = coding, luck, meter
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.membership, self.forwarding, self.channel = membership, forwarding, channel
        self.records, self.rounds, self.retune = records, rounds, retune
        self.observers = observers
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
            self._find_best_case(outcome)
            yield self.clock.at(self.clock.now_ns, Phase.RECORD)
            self.records.add(outcome)
            for observe in self.observers:
                observe(self._for_user(outcome))
            self.frames_over.put(orders.frame)

    def play_slots(self, outcome: FrameOutcome, members: dict[int, Ints]) -> ProcessGenerator:
        """members: the links of each slot in use."""
        frame, slots = outcome.orders.frame, outcome.orders.plan.slots
        channels = self._slot_channels(outcome, members)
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

    def _slot_channels(self, outcome: FrameOutcome, members: dict[int, Ints]) -> Iterator[Complex]:
        """Each slot's (K, K, M, M), with every transmitter in it. Small ones are made together."""
        small = sum(len(links) ** 2 for links in members.values()) <= PAIRS_AT_ONCE
        # A live SUMO may not yet have said where the nodes are in the later slots.
        small &= self.timetable.frame_end(outcome.orders.frame) <= self.channel.tracks.known_ns
        for slots in [list(members)] if small and members else [[slot] for slot in members]:
            counts = [len(members[slot]) for slot in slots]
            firsts = accumulate(counts, initial=0)
            pairs = [
                np.add(every_pair(count), first)
                for count, first in zip(counts, firsts, strict=False)
            ]
            links = np.concatenate([members[slot] for slot in slots])
            found = self._channels(
                outcome, links, np.array(slots).repeat(counts), *np.concatenate(pairs, axis=1)
            )
            for count in counts:
                yield found[: count * count].reshape(count, count, *found.shape[1:])
                found = found[count * count :]

    def _transmit(self, outcome: FrameOutcome, links: Ints, channel: Complex) -> None:
        plan, count = outcome.orders.plan, len(links)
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
            failed = failed | (self.luck(outcome.orders.frame, outcome.rx[links]) < error_rate)
        for k in failed.nonzero()[0]:
            if not result.outage[k] and reaches(result.sinr[k], plan.threshold):
                outcome.cause[links[k]] = Cause.BIT_ERRORS
                continue
            # A retuned slot is known exactly, so whatever fails in it was foreseen.
            foreseen = self.retune or not reaches(plan.sinr[links[k]], plan.threshold)
            outcome.cause[links[k]] = (
                _blame(channel[k, k], result.snr[k], bool(foreseen), plan.threshold)
                if count > 1
                else Cause.FADING
            )

    def _load(self, outcome: FrameOutcome, slot: int | None, links: Ints) -> list[Transfer]:
        """Give each of these links the packet whose turn it is."""
        transfers = []
        ends = zip(
            links.tolist(), outcome.tx[links].tolist(), outcome.rx[links].tolist(), strict=True
        )
        for link, tx, rx in ends:
            packet = outcome.packet[link] = self.forwarding.next_packet(tx, rx)
            transfers.append(
                Transfer(outcome.orders.frame, slot, tx, rx, packet, outcome.cause[link])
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

    def _find_best_case(self, outcome: FrameOutcome) -> None:
        """For the ceiling: could a failed link have passed alone, at full power, in any slot?"""
        failed = [k for k, cause in enumerate(outcome.cause) if cause and outcome.ends_present[k]]
        if failed:
            slots = 1 if self.channel.fading.held_for_frame else outcome.orders.plan.slots
            each = np.arange(slots * len(failed))
            own = self._channels(outcome, np.tile(failed, slots), each // len(failed), each, each)
            own = own.reshape(slots, len(failed), *own.shape[1:])
            outcome.best_snr[failed] = best_alone(Belief.exact(own))[1].max(axis=0)

    def _channels(
        self, outcome: FrameOutcome, links: Ints, slot: Ints, senders: Ints, receivers: Ints
    ) -> Complex:
        """Between the links at these places in `links`, each of which is taken in its `slot`.

        A channel is sampled when its slot starts, and held until the slot ends.
        """
        frame, time_ns = outcome.orders.frame, np.full(len(links), outcome.opening.time_ns)
        if not self.channel.fading.held_for_frame:
            time_ns += slot * self.timetable.duration_ns // outcome.orders.plan.slots
        nodes = np.concatenate((outcome.tx[links], outcome.rx[links]))
        poses = self.channel.tracks.poses(nodes, np.concatenate((time_ns, time_ns)))
        return self.channel.between(frame, nodes, poses, senders, receivers + len(links))


def _blame(own_channel: Complex, snr: Real, foreseen: bool, threshold: float) -> Cause:
    """Why a link failed in a slot that it shared. snr: with its beam and power, but alone."""
    if reaches(snr, threshold):
        return Cause.INTERFERENCE
    if foreseen and reaches(best_alone(Belief.exact(own_channel))[1], threshold):
        return Cause.CROWDED_OUT
    return Cause.FADING
