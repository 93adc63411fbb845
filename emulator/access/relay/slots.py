"""Each frame's relays, played out on the true channel."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.access.control.access import PlannedAccess
from emulator.access.control.setup import PlannedSetup
from emulator.access.relay.forwarding import RelayForwarding, Wave
from emulator.access.relay.log import RelayLog
from emulator.access.relay.planning import Planned, RelayOrders, RelayPlanning, Spread
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.common.streams import stream
from emulator.engine.clock import Phase
from emulator.engine.columns import CAUSE_NUMBERS
from emulator.engine.seam import Simulation
from emulator.phy.belief import Transmission, reaches
from emulator.phy.multicast import listeners_sinrs
from emulator.storage.tables import Cause


class Attempts(NamedTuple):
    """Of one slot. Each listener tries, for each packet that it lacks, the best of its senders."""

    wave: Wave
    listeners: Ints
    senders: Ints  # places among those of the slot
    sinr: Real
    causes: list[Cause | None]  # None if it was decoded


def start_relays(simulation: Simulation, setup: PlannedSetup) -> PlannedAccess:
    control = PlannedAccess(simulation, setup)
    retries, is_newcomer = setup.scenario.stream.retries, control.feedback.is_newcomer
    forwarding = RelayForwarding(simulation, retries, is_newcomer)
    planning = RelayPlanning(setup, control.oracle)
    RelayMedium(control, setup, forwarding)
    control.connect(planning, forwarding)
    return control


class RelayMedium:
    """Takes the controller's orders, and tells the forwarding who got what."""

    def __init__(
        self,
        control: PlannedAccess,
        setup: PlannedSetup,
        forwarding: RelayForwarding,
    ) -> None:
        self._control, self._timetable, self._coding = control, setup.timetable, setup.coding
        self._simulation = simulation = control.simulation
        self._clock, self._journal = simulation.clock, simulation.journal
        self._forwarding = forwarding
        self._log = RelayLog(simulation, setup, predicts=not control.retunes)
        self._decoding_draws = stream(simulation.seed, "decoding")
        self._clock.process(self.play_frames())

    def play_frames(self) -> ProcessGenerator:
        clock, forwarding = self._clock, self._forwarding
        while True:
            orders: RelayOrders = yield self._control.orders.get()
            frame = orders.frame
            opening = self._simulation.snapshot(frame)
            yield clock.at(clock.now_ns, Phase.TRANSMIT)  # after the packets of this instant
            network, newest = forwarding.network(opening), forwarding.open_frame()
            planned, carried = self._plan(orders), set[int]()
            for slot in sorted(set(planned.plan.slot.tolist())) if planned else ():
                assert planned
                carried |= yield from self.play_slot(opening, planned, slot)

            yield clock.at(self._timetable.frame_end(frame), Phase.CLOSE_FRAME)
            forwarding.close_frame(frame, carried)
            yield clock.at(clock.now_ns, Phase.RECORD)
            plan, packet = planned.plan if planned else None, newest.packet if newest else None
            self._log.close_plan(opening, network, plan, packet, self._control.meter.matrices_heard)
            self._control.close_frame(frame)

    def _plan(self, orders: RelayOrders) -> Planned | None:
        waves = self._forwarding.waves
        packets = [Spread(wave.hops, wave.packet) for wave in waves]
        planned = orders.plan(packets) if packets else None
        for row, wave in enumerate(waves):
            wave.chances = (
                dict.fromkeys(orders.heard, 0.0) if wave.hops.keys() & orders.heard else {}
            )
            if planned and wave.chances:
                wave.chances = dict(
                    zip(planned.nodes.tolist(), planned.plan.chance[row].tolist(), strict=True)
                )
        entries = len(planned.plan.slot) if planned else 0
        self._control.meter.count_orders(orders.frame, entries, 0, orders.mean_age_s)
        return planned

    def play_slot(
        self, opening: Snapshot, planned: Planned, slot: int
    ) -> Generator[simpy.Event, Any, set[int]]:
        """Returns the packets that were to be sent in it."""
        clock, plan, frame = self._clock, planned.plan, opening.frame
        yield clock.at(self._timetable.slot_start(frame, slot, plan.slots), Phase.TRANSMIT)
        own = (plan.slot == slot).nonzero()[0]
        senders = planned.nodes[plan.node[own]]
        waves = [self._forwarding.waves[place] for place in plan.packet[own]]
        carried = {wave.packet.number for wave in waves}
        there = np.isin(senders, opening.nodes)
        sends = there & [
            wave.may_send(node) for node, wave in zip(senders.tolist(), waves, strict=True)
        ]
        for wave, does in zip(waves, sends.tolist(), strict=True):
            wave.had_silence |= not does
        if not sends.any():
            return carried
        sent = Transmission(plan.beam[own], plan.power[own])
        if self._control.retunes:
            sent = plan.retune(slot, self._channels(opening, senders, planned.nodes))
        waves = [wave for wave, does in zip(waves, sends.tolist(), strict=True) if does]
        senders, sent = senders[sends], Transmission(sent.beam[sends], sent.power[sends])
        self._journal.event(frame, "slot_start", slot=slot)
        packets = [(node, wave.packet) for node, wave in zip(senders.tolist(), waves, strict=True)]
        numbers = self._log.slot(frame, slot, plan.slots, packets, sent)
        if self._log.stores_channels:
            self._log.channels(self._channels(opening, senders, opening.nodes), sent)
        attempts = self._attempts(opening, senders, waves, sent, plan.slots)

        yield clock.at(self._timetable.slot_start(frame, slot + 1, plan.slots), Phase.RECEIVE)
        for tried in attempts:
            causes = np.array([CAUSE_NUMBERS[cause] for cause in tried.causes], float)
            self._log.receptions(frame, numbers[tried.senders], tried.listeners, tried.sinr, causes)
            self._deliver(frame, slot, tried, senders)
        return carried

    def _attempts(
        self, opening: Snapshot, senders: Ints, waves: list[Wave], sent: Transmission, slots: int
    ) -> list[Attempts]:
        free = set(opening.nodes.tolist()) - set(senders.tolist())
        lacking = {
            wave: set(filter(wave.packet.may_hold, free - wave.hops.keys())) for wave in waves
        }
        listeners = np.array(sorted(set().union(*lacking.values())), np.int64)
        if not len(listeners):
            return []
        sinr, snr = listeners_sinrs(self._channels(opening, senders, listeners), sent)
        attempts = []
        for wave, nodes in lacking.items():
            rows = np.array([row for row, own in enumerate(waves) if own is wave])
            columns = listeners.searchsorted(sorted(nodes))
            best = rows[sinr[rows][:, columns].argmax(axis=0)]
            causes = self._causes(sinr[best, columns], snr[rows][:, columns].max(axis=0), slots)
            attempts.append(Attempts(wave, listeners[columns], best, sinr[best, columns], causes))
        return attempts

    def _causes(self, sinr: Real, best_snr: Real, slots: int) -> list[Cause | None]:
        coding = self._coding
        enough, enough_alone = (
            reaches(level, coding.threshold(slots)) for level in (sinr, best_snr)
        )
        decoded: Bools = enough
        if (error_rate := coding.error_rate(sinr, slots)) is not None:
            decoded = self._decoding_draws.random(len(sinr)) >= error_rate
        failures = np.where(enough, 2, np.where(enough_alone, 1, 0)).tolist()
        causes = (Cause.TOO_WEAK, Cause.INTERFERENCE, Cause.BIT_ERRORS)
        return [None if ok else causes[n] for ok, n in zip(decoded.tolist(), failures, strict=True)]

    def _deliver(self, frame: int, slot: int, tried: Attempts, senders: Ints) -> None:
        wave = tried.wave
        each = (tried.listeners.tolist(), senders[tried.senders].tolist(), tried.sinr.tolist())
        for node, sender, sinr, cause in zip(*each, tried.causes, strict=True):
            if cause and sinr > wave.best_miss.get(node, (-1,))[0]:
                wave.best_miss[node] = (sinr, sender, cause)
            elif not (cause or wave.packet.expired):
                self._journal.event(frame, "receive", node, sender, wave.packet.number, slot)
                self._forwarding.received(wave, node, sender, sinr)

    def _channels(self, opening: Snapshot, senders: Ints, listeners: Ints) -> Complex:
        """(K, N, M, M). A channel is sampled when its slot starts, and held until the slot ends."""
        channel, count = self._simulation.channel, len(senders)
        time_ns = opening.time_ns if channel.fading.held_for_frame else self._clock.now_ns
        nodes = np.concatenate((senders, listeners))
        tx = np.arange(count).repeat(len(listeners))
        rx = np.tile(np.arange(count, len(nodes)), count)
        found = channel.between(opening.frame, nodes, channel.tracks.poses(nodes, time_ns), tx, rx)
        return found.reshape(count, -1, *found.shape[1:])
