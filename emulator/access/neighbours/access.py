"""The cycle, played out slot by slot."""

from collections.abc import Sequence

import numpy as np
from simpy.events import ProcessGenerator

from emulator.access.broadcast.frames import Queued
from emulator.access.neighbours.control import Control
from emulator.access.neighbours.grants import first_antenna
from emulator.access.neighbours.setup import NeighboursSetup
from emulator.access.neighbours.station import Station
from emulator.access.neighbours.true_channels import TrueChannels, Turn
from emulator.access.slotted.access import SlottedAccess
from emulator.access.slotted.medium import Signal
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.common.streams import stream
from emulator.engine.clock import Phase
from emulator.engine.seam import Network, Simulation
from emulator.phy.loss_tables import even_chance_sinr


class NeighboursAccess(SlottedAccess):
    def __init__(self, simulation: Simulation, setup: NeighboursSetup) -> None:
        self._setup, self._cycle = setup, setup.cycle
        super().__init__(simulation, setup, self._needed_snr, has_beams=True)
        self._truth = TrueChannels(simulation, self._channel, self._cycle, self._range_m)
        self._stations: dict[int, Station] = {}
        self._control = Control(
            simulation, setup, self._stations, self._network, self.log, self._channel.reach_m
        )
        self._turns: list[list[Turn]] = []  # of this cycle, by slot
        self._listening: dict[int, Real] = {}  # what each newcomer senses in its first whole cycle
        self._still_to_listen: list[int] = []
        simulation.nodes.on_enter.append(self._switch_on)
        simulation.nodes.on_leave.append(self._stations.pop)

    def open_tick(self, opening: Snapshot) -> None:
        if not opening.frame:
            self._control.start(opening)
        self._clock.process(self.play_cycle(opening.frame))

    def close_tick(self, opening: Snapshot, network: Network | None) -> None:
        self._control.close_frame(opening.frame)
        self._close_slots(opening, network, self._cycle.slots, self._cycle.radio.busy_ns)

    def play_cycle(self, frame: int) -> ProcessGenerator:
        clock, cycle = self._clock, self._cycle
        first_ns, slot_ns = frame * cycle.period_ns + cycle.control_ns, cycle.slot_ns
        yield clock.at(first_ns, Phase.TRANSMIT)
        self._let_newcomers_choose(frame)
        self._turns = [[] for _ in range(cycle.slots)]
        for station in self._stations.values():
            self._book(station)
        if self._setup.csi.mode == "gpcsi":
            self._truth.reorder(self._turns, frame, first_ns)
        for slot, turns in enumerate(self._turns):
            if not turns or (start_ns := first_ns + slot * slot_ns) < clock.now_ns:
                continue
            yield clock.at(start_ns, Phase.TRANSMIT)
            there = ((turn, self._stations.get(turn.node)) for turn in turns)
            ready = [
                (turn, own) for turn, station in there if station and (own := station.next_frame())
            ]
            if ready:
                yield from self._play_slot(frame, slot, *zip(*ready, strict=True))

    def _play_slot(
        self, frame: int, slot: int, turns: Sequence[Turn], frames: Sequence[Queued]
    ) -> ProcessGenerator:
        medium, cycle, start_ns = self._medium, self._cycle, self._clock.now_ns
        signals = self._truth.signals(turns, frame, slot, start_ns)
        medium.begin(signals)
        self._listen(slot, signals)
        if self._setup.csi.mode != "ocsi":
            packets = [queued.payload.packet for queued in frames]
            if retuned := self._truth.retuned(signals, packets):
                medium.replace(signals := retuned)
        airtimes_ns = [
            cycle.radio.airtime_ns(queued.payload.packet.size_bytes) for queued in frames
        ]
        numbers = [
            self.air.log.transmission(signal.sender, queued, airtime_ns, signal.power, signal.slot)
            for signal, queued, airtime_ns in zip(signals, frames, airtimes_ns, strict=True)
        ]
        self._slot_log.signals(numbers, signals)

        # All frames of a slot start together, and each is judged as if the others lasted as long.
        for row in sorted(range(len(frames)), key=airtimes_ns.__getitem__):
            if (end_ns := start_ns + airtimes_ns[row]) > self._clock.now_ns:
                yield self._clock.at(end_ns, Phase.RECEIVE)
            payload, sender = frames[row].payload, signals[row].sender
            losses = cycle.losses(payload.packet.size_bytes)
            ended, misses = medium.decode(
                row, self._decoding(payload, losses), self._channel.next_key(sender)
            )
            for node in misses["node"].tolist():
                self.simulation.journal.event(frame, "outage", node, sender, None, slot)
            self._report(sender, numbers[row], payload, ended, misses)
            payload.finished(ended)
        medium.end()

    def _needed_snr(self, size_bytes: int) -> float:
        return even_chance_sinr(self._cycle.losses(size_bytes)) * self._cycle.noise_share

    def _book(self, station: Station) -> None:
        grant = station.grant
        for resource in grant.resources:
            slot, lane = divmod(resource, self._cycle.lanes)
            self._turns[slot].append(Turn(station.node, lane, np.array(grant.beam), grant.power))

    def _switch_on(self, node: int) -> None:
        """It has no slot, so it takes any, and may well collide."""
        simulation, fleet = self.simulation, self.simulation.channel.fleet
        random = stream(simulation.seed, f"slots/{simulation.nodes.tracks.names[node]}")
        beam, beacons = first_antenna(fleet.most_antennas), self._setup.beacons_per_cycle
        station = Station(node, self._clock, self._cycle, beam, beacons, random)
        self.air.stations[node] = self._stations[node] = station
        if self._turns:
            self._book(station)
        if self._setup.keys.newcomers == "listen":
            self._still_to_listen.append(node)

    def _listen(self, slot: int, signals: Sequence[Signal]) -> None:
        if self._listening:
            nodes, senders = list(self._listening), {signal.sender for signal in signals}
            lanes, width = self._cycle.lanes, self._cycle.radio.width
            sensed_by_all = self._medium.sensed(np.array(nodes))[:, : lanes * width]
            by_lane = sensed_by_all.reshape(-1, lanes, width).sum(axis=2)
            for node, sensed in zip(nodes, by_lane, strict=True):
                self._listening[node][slot] = np.inf if node in senders else sensed

    def _let_newcomers_choose(self, frame: int) -> None:
        def is_waiting(node: int) -> bool:
            return node in self._stations and not self._stations[node].is_ordered

        for node in filter(is_waiting, self._listening):
            self._stations[node].choose_quiet(self._listening[node])
            for resource in self._stations[node].grant.resources:
                slot = resource // self._cycle.lanes
                self.simulation.journal.event(frame, "slot_chosen", node, slot=slot)
        shape = (self._cycle.slots, self._cycle.lanes)
        self._listening = {
            node: np.zeros(shape) for node in filter(is_waiting, self._still_to_listen)
        }
        self._still_to_listen = []
