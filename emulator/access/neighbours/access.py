"""The cycle, played out slot by slot."""

from collections.abc import Sequence

import numpy as np
from simpy.events import ProcessGenerator

from emulator.access.broadcast.access import BroadcastAccess
from emulator.access.broadcast.frames import Queued
from emulator.access.broadcast.observing import Observers
from emulator.access.neighbours.control import Control
from emulator.access.neighbours.cycle import first_antenna
from emulator.access.neighbours.setup import NeighboursSetup
from emulator.access.neighbours.station import Station
from emulator.access.neighbours.true_channels import TrueChannels, Turn
from emulator.access.slotted.log import SlotLog
from emulator.access.slotted.medium import Decoding, Signal, SlottedMedium
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Real
from emulator.common.streams import stream
from emulator.engine.clock import Phase
from emulator.engine.seam import Network, Simulation
from emulator.phy.loss_tables import even_chance_sinr


class NeighboursAccess(BroadcastAccess):
    def __init__(self, simulation: Simulation, setup: NeighboursSetup) -> None:
        cycle, keys = setup.cycle, setup.keys
        super().__init__(
            simulation, setup, lambda size: even_chance_sinr(cycle.losses(size)) / cycle.subchannels
        )
        self._setup, self._cycle, self._clock = setup, cycle, simulation.clock
        channel = BroadcastChannel(
            simulation.seed, simulation.channel, setup.cutoff, has_beams=True
        )
        self._medium = SlottedMedium(
            channel, cycle.subchannels, setup.busy_level, keys.decodes == "one"
        )
        self._truth = TrueChannels(simulation, channel, cycle, setup.scenario.beacons.range_m)
        self._slot_log = SlotLog(simulation, self.log, setup.scenario)
        self._observers = (
            Observers(simulation, setup.planner_observers) if setup.planner_observers else None
        )
        self._stations: dict[int, Station] = {}
        self._control = Control(
            simulation, setup, self._stations, self._network, self.log, channel.reach_m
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
        cycle = self._cycle
        busy_ns = self._medium.take_busy_slots(opening.nodes) * (cycle.slot_ns - cycle.guard_ns)
        self._slot_log.close_frame(opening)
        self._control.close_frame(opening.frame)
        self.air.log.close_tick(opening, network, busy_ns / cycle.period_ns, slots=cycle.slots)
        for observers in filter(None, (self.air.observers, self._observers)):
            observers.close_frame(opening)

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
        airtimes_ns = [cycle.airtime_ns(queued.payload.packet.size_bytes) for queued in frames]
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
            range_m = self._setup.scenario.beacons.range_m if payload.packet.is_beacon else 0.0
            wants_sinr = payload.wants_sinr or self._observers is not None
            decoding = Decoding(cycle.losses(payload.packet.size_bytes), range_m, wants_sinr)
            ended, misses = medium.decode(row, decoding)
            if len(misses):
                self._slot_log.misses(frame, numbers[row], row, signals, misses)
            if self._observers:
                self._observers.add(sender, ended)
            payload.sent(sender, numbers[row], ended)
        medium.end()

    def _book(self, station: Station) -> None:
        grant = station.grant
        for resource in grant.resources:
            slot, subchannel = divmod(resource, self._cycle.subchannels)
            self._turns[slot].append(
                Turn(station.node, subchannel, np.array(grant.beam), grant.power)
            )

    def _switch_on(self, node: int) -> None:
        """It has no slot, so it takes any, and may well collide."""
        simulation, fleet = self.simulation, self.simulation.channel.fleet
        random = stream(simulation.seed, f"slots/{simulation.nodes.tracks.names[node]}")
        beam, beacons = first_antenna(fleet.most_antennas), self._setup.beacons_per_cycle
        station = Station(node, self._clock, self._cycle, beam, beacons, random)
        self.air.stations[node] = self._stations[node] = station
        self._medium.switch_on(node, fleet.type_of(node).antennas)
        if self._turns:
            self._book(station)
        if self._setup.keys.newcomers == "listen":
            self._still_to_listen.append(node)

    def _listen(self, slot: int, signals: Sequence[Signal]) -> None:
        if self._listening:
            nodes, senders = list(self._listening), {signal.sender for signal in signals}
            for node, sensed in zip(nodes, self._medium.sensed(np.array(nodes)).T, strict=True):
                self._listening[node][slot] = np.inf if node in senders else sensed

    def _let_newcomers_choose(self, frame: int) -> None:
        def is_waiting(node: int) -> bool:
            return node in self._stations and not self._stations[node].is_ordered

        for node in filter(is_waiting, self._listening):
            self._stations[node].choose_quiet(self._listening[node])
            for resource in self._stations[node].grant.resources:
                slot = resource // self._cycle.subchannels
                self.simulation.journal.event(frame, "slot_chosen", node, slot=slot)
        shape = (self._cycle.slots, self._cycle.subchannels)
        self._listening = {
            node: np.zeros(shape) for node in filter(is_waiting, self._still_to_listen)
        }
        self._still_to_listen = []
