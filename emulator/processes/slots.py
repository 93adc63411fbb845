"""The air: each frame's slots, played out on the true channel."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.arrays import Complex, Ints, Real
from emulator.phy.belief import Belief, Transmission, best_alone, reaches
from emulator.phy.power_control import control_power
from emulator.processes.audience import Audience
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.journal import Journal
from emulator.processes.messages import Orders, Transfer
from emulator.processes.outcome import FrameOutcome
from emulator.processes.stream import Stream
from emulator.results.tables import Cause
from emulator.scheduling.plan import NO_SLOT

Retune = Callable[[Belief, Transmission, float], Transmission]


class Air:
    """Takes `orders`, tells the stream of each frame and each link, and puts out `outcomes`."""

    def __init__(
        self,
        clock: Clock,
        timetable: Timetable,
        journal: Journal,
        audience: Audience,
        stream: Stream,
        channel: TrueChannel,
        rounds: tuple[int, int],
        retune: Retune | None,
    ) -> None:
        """rounds: power control's Na and Nb. retune: given under LPCSI."""
        self.clock, self.timetable, self.journal = clock, timetable, journal
        self.audience, self.stream, self.channel = audience, stream, channel
        self.rounds, self.retune = rounds, retune
        self.orders = simpy.Store(clock)
        self.outcomes = simpy.Store(clock)
        clock.process(self.play_frames())

    def play_frames(self) -> ProcessGenerator:
        while True:
            orders: Orders = yield self.orders.get()
            if self.retune:  # the predictions are for beams and powers that will not be used
                plan = replace(orders.plan, predicted_outage=None, predicted_connectivity=None)
                orders = replace(orders, plan=plan)
            opening = self.channel.at(orders.frame, self.clock.now_ns, self.audience.present())
            outcome = FrameOutcome(orders, opening, self.audience.unreached(orders, opening))
            self.stream.openings.put(outcome)
            slot = np.where(outcome.ends_present, orders.plan.slot, NO_SLOT)
            for index in sorted(set(slot.tolist()) - {NO_SLOT}):
                self.clock.process(self.play_slot(outcome, index, np.flatnonzero(slot == index)))

            yield self.clock.at(self.timetable.frame_end(orders.frame), Phase.CLOSE_FRAME)
            self._write_off(outcome, np.flatnonzero(slot == NO_SLOT))
            self._find_best_case(outcome)
            yield self.clock.at(self.clock.now_ns, Phase.RECORD)
            self.outcomes.put(outcome)

    def play_slot(self, outcome: FrameOutcome, slot: int, links: Ints) -> ProcessGenerator:
        frame, slots = outcome.orders.frame, outcome.orders.plan.slots
        yield self.clock.at(self.timetable.slot_start(frame, slot, slots), Phase.TRANSMIT)
        self.journal.event(frame, "slot_start", slot=slot)
        self._transmit(outcome, slot, links)
        transfers = self._load(outcome, slot, links)
        for transfer in transfers:
            self.journal.event(frame, "transmit", transfer.tx, transfer.rx, transfer.packet, slot)

        yield self.clock.at(self.timetable.slot_start(frame, slot + 1, slots), Phase.RECEIVE)
        self.stream.transfers.put(transfers)

    def _transmit(self, outcome: FrameOutcome, slot: int, links: Ints) -> None:
        plan, count = outcome.orders.plan, len(links)
        tx, rx = outcome.tx[links].repeat(count), np.tile(outcome.rx[links], count)
        channel = self._in_slot(outcome, slot).matrices(tx, rx)
        channel = channel.reshape(count, count, *channel.shape[1:])
        sent = Transmission(plan.beam[links], plan.power[links])
        if self.retune:
            sent = self.retune(Belief.exact(channel), sent, plan.threshold)
        rounds = self.rounds if plan.power_control else None
        result = control_power(channel, sent, plan.threshold, rounds)
        outcome.add_slot(links, channel, sent.beam, result)
        for k in np.flatnonzero(result.outage):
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
            packet = outcome.packet[link] = self.stream.next_packet(tx, rx)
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
            self.stream.transfers.put(self._load(outcome, None, links))

    def _find_best_case(self, outcome: FrameOutcome) -> None:
        """For the ceiling: could a failed link have passed alone, at full power, in any slot?"""
        failed = np.flatnonzero(outcome.outage & outcome.ends_present)
        if len(failed):
            slots = 1 if self.channel.fading.held_for_frame else outcome.orders.plan.slots
            tx, rx = outcome.tx[failed], outcome.rx[failed]
            own = np.array([self._in_slot(outcome, s).matrices(tx, rx) for s in range(slots)])
            outcome.best_snr[failed] = best_alone(Belief.exact(own))[1].max(axis=0)

    def _in_slot(self, outcome: FrameOutcome, slot: int) -> Snapshot:
        """A channel is sampled when its slot starts, and held until the slot ends."""
        opening = outcome.opening
        if slot == 0 or self.channel.fading.held_for_frame:
            return opening
        time_ns = self.timetable.slot_start(opening.frame, slot, outcome.orders.plan.slots)
        return self.channel.at(opening.frame, time_ns, opening.nodes)


def _blame(own_channel: Complex, snr: Real, foreseen: bool, threshold: float) -> Cause:
    """Why a link failed in a slot that it shared. snr: with its beam and power, but alone."""
    if reaches(snr, threshold):
        return Cause.INTERFERENCE
    if foreseen and reaches(best_alone(Belief.exact(own_channel))[1], threshold):
        return Cause.CROWDED_OUT
    return Cause.FADING
