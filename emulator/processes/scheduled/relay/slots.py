"""Each frame's relays, played out on the true channel."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from emulator.channel.truth import Snapshot
from emulator.common.arrays import Bools, Complex, Ints, Real
from emulator.common.streams import stream
from emulator.phy.belief import Transmission, reaches
from emulator.phy.multicast import listeners_sinrs
from emulator.processes.access import Simulation
from emulator.processes.clock import Phase
from emulator.processes.scheduled.control import ControlMeter
from emulator.processes.scheduled.relay.forwarding import RelayForwarding, Wave
from emulator.processes.scheduled.relay.planning import Planned, RelayOrders, RelaySetup, Spread
from emulator.processes.scheduled.relay.records import Records
from emulator.processes.scheduled.timetable import ControlTimetable
from emulator.results.tables import Cause


class Attempts(NamedTuple):
    """Of one slot. Each listener tries, for each packet that it lacks, the best of its senders."""

    wave: Wave
    listeners: Ints
    senders: Ints  # places among those of the slot
    sinr: Real
    causes: list[Cause | None]  # None if it was decoded


class RelayMedium:
    """Takes `orders`, tells the forwarding who got what, and puts out `frames_over`."""

    def __init__(
        self,
        simulation: Simulation,
        timetable: ControlTimetable,
        setup: RelaySetup,
        *,
        forwarding: RelayForwarding,
        records: Records,
        meter: ControlMeter,
        retunes: bool,
        seed: int,
    ) -> None:
        """retunes: under LPCSI."""
        self._simulation, self._timetable, self._setup = simulation, timetable, setup
        self._clock, self._journal = simulation.clock, simulation.journal
        self._forwarding, self._records, self._meter = forwarding, records, meter
        self._retunes, self._decoding_draws = retunes, stream(seed, "decoding")
        self.orders, self.frames_over = simpy.Store(self._clock), simpy.Store(self._clock)
        self._clock.process(self.play_frames())

    def play_frames(self) -> ProcessGenerator:
        clock, forwarding = self._clock, self._forwarding
        while True:
            orders: RelayOrders = yield self.orders.get()
            frame = orders.frame
            opening = self._simulation.channel.at(
                frame, clock.now_ns, self._simulation.nodes.present()
            )
            yield clock.at(clock.now_ns, Phase.TRANSMIT)  # after the packets of this instant
            network, newest = forwarding.network(opening), forwarding.open_frame()
            planned, carried = self._plan(orders), set[int]()
            for slot in sorted(set(planned.plan.slot.tolist())) if planned else ():
                assert planned
                carried |= yield from self.play_slot(opening, planned, slot)

            yield clock.at(self._timetable.frame_end(frame), Phase.CLOSE_FRAME)
            forwarding.close_frame(frame, carried)
            yield clock.at(clock.now_ns, Phase.RECORD)
            self._records.close_frame(
                opening,
                network=network,
                plan=planned.plan if planned else None,
                packet=newest.packet if newest else None,
                predicts=not self._retunes,
                csi_reports=self._meter.matrices_heard,
            )
            self.frames_over.put(frame)

    def _plan(self, orders: RelayOrders) -> Planned | None:
        waves = self._forwarding.waves
        packets = [Spread(wave.hops.keys(), wave.packet.waiting) for wave in waves]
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
        self._meter.count_orders(orders.frame, entries, 0, orders.mean_age_s)
        return planned

    def play_slot(
        self, opening: Snapshot, planned: Planned, slot: int
    ) -> Generator[simpy.Event, Any, set[int]]:
        """Returns the packets that were to be sent in it."""
        clock, plan, frame = self._clock, planned.plan, opening.frame
        yield clock.at(self._timetable.slot_start(frame, slot, plan.slots), Phase.TRANSMIT)
        own = (plan.slot == slot).nonzero()[0]
        senders, waves = (
            planned.nodes[plan.node[own]],
            [self._forwarding.waves[p] for p in plan.packet[own]],
        )
        carried = {wave.packet.number for wave in waves}
        there = np.isin(senders, opening.nodes)
        sends = there & [
            node in w.hops and not w.packet.expired
            for node, w in zip(senders.tolist(), waves, strict=True)
        ]
        for wave, does in zip(waves, sends.tolist(), strict=True):
            wave.had_silence |= not does
        if not sends.any():
            return carried
        sent = Transmission(plan.beam[own], plan.power[own])
        if self._retunes:
            sent = plan.retune(slot, self._channels(opening, senders, planned.nodes))
        waves = [wave for wave, does in zip(waves, sends.tolist(), strict=True) if does]
        senders, sent = senders[sends], Transmission(sent.beam[sends], sent.power[sends])
        self._journal.event(frame, "slot_start", slot=slot)
        for node, wave in zip(senders.tolist(), waves, strict=True):
            self._journal.event(frame, "transmit", node, None, wave.packet.number, slot)
        packets = [wave.packet.number for wave in waves]
        numbers = self._records.transmissions(frame, slot, plan.slots, senders, packets, sent)
        if self._records.stores_channels:
            self._records.channels(self._channels(opening, senders, opening.nodes), sent)
        attempts = self._attempts(opening, senders, waves, sent, plan.slots)

        yield clock.at(self._timetable.slot_start(frame, slot + 1, plan.slots), Phase.RECEIVE)
        for tried in attempts:
            self._records.receptions(
                frame, numbers[tried.senders], tried.listeners, tried.sinr, tried.causes
            )
            self._deliver(frame, slot, tried, senders)
        return carried

    def _attempts(
        self, opening: Snapshot, senders: Ints, waves: list[Wave], sent: Transmission, slots: int
    ) -> list[Attempts]:
        free = set(opening.nodes.tolist()) - set(senders.tolist())
        lacking = {wave: free - wave.hops.keys() for wave in waves}
        if not self._setup.outsiders_relay:
            lacking = {
                wave: nodes & wave.packet.receivers.keys() for wave, nodes in lacking.items()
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
            attempts.append(
                Attempts(
                    wave=wave,
                    listeners=listeners[columns],
                    senders=best,
                    sinr=sinr[best, columns],
                    causes=causes,
                )
            )
        return attempts

    def _causes(self, sinr: Real, best_snr: Real, slots: int) -> list[Cause | None]:
        coding = self._setup.coding
        enough, enough_alone = (
            reaches(level, coding.threshold(slots)) for level in (sinr, best_snr)
        )
        decoded: Bools = enough
        if (error_rate := coding.error_rate(sinr, slots)) is not None:
            decoded = self._decoding_draws.random(len(sinr)) >= error_rate
        causes = (None, Cause.TOO_WEAK, Cause.INTERFERENCE, Cause.BIT_ERRORS)
        return [causes[n] for n in (~decoded * (1 + enough_alone + enough)).tolist()]

    def _deliver(self, frame: int, slot: int, tried: Attempts, senders: Ints) -> None:
        wave = tried.wave
        each = (tried.listeners.tolist(), senders[tried.senders].tolist(), tried.sinr.tolist())
        for node, sender, sinr, cause in zip(*each, tried.causes, strict=True):
            if cause and sinr > wave.best_miss.get(node, (-1,))[0]:
                wave.best_miss[node] = (sinr, sender, cause)
            elif not (cause or wave.packet.expired):
                self._journal.event(frame, "receive", node, sender, wave.packet.number, slot)
                self._forwarding.received(wave, node, sender)

    def _channels(self, opening: Snapshot, senders: Ints, listeners: Ints) -> Complex:
        """(K, N, M, M). A channel is sampled when its slot starts, and held until the slot ends."""
        channel, count = self._simulation.channel, len(senders)
        time_ns = opening.time_ns if channel.fading.held_for_frame else self._clock.now_ns
        nodes = np.concatenate((senders, listeners))
        tx, rx = (
            np.arange(count).repeat(len(listeners)),
            np.tile(np.arange(count, len(nodes)), count),
        )
        found = channel.between(opening.frame, nodes, channel.tracks.poses(nodes, time_ns), tx, rx)
        return found.reshape(count, -1, *found.shape[1:])
