"""A slot's true channels, and what LPCSI and GPCSI make of knowing them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emulator.access.neighbours.cycle import Cycle
from emulator.access.neighbours.scheduling.retuning import Links, misses, retune
from emulator.access.slotted.medium import Signal
from emulator.channel.broadcast import BroadcastChannel
from emulator.common.arrays import Bools, Complex
from emulator.engine.broadcast_log import Slot
from emulator.engine.packets import Packet
from emulator.engine.seam import Simulation
from emulator.phy.loss_tables import even_chance_sinr

EXCHANGES = (1, -1, 2, -2, 3, 4)  # the slots that GPCSI tries in place of one, counted from it
WORTH_EXCHANGING = 0.05  # expected misses


class Turn(NamedTuple):
    """Of one node in one slot."""

    node: int
    lane: int
    beam: Complex
    power: float


class TrueChannels:
    def __init__(
        self, simulation: Simulation, channel: BroadcastChannel, cycle: Cycle, range_m: float
    ) -> None:
        self._nodes, self._channel = simulation.nodes, channel
        self._cycle, self._range_m = cycle, range_m
        self._threshold = even_chance_sinr(cycle.losses(cycle.radio.slot_bytes))

    def signals(self, turns: Sequence[Turn], frame: int, slot: int, time_ns: int) -> list[Signal]:
        """A channel is sampled when its slot starts, and held until the slot ends."""
        present, matrices = self._nodes.present(), self._channel.matrices
        width = self._cycle.radio.width
        return [
            Signal(
                node,
                Slot(slot, lane * width, width),
                *matrices(node, frame, time_ns, present),
                beam,
                power,
            )
            for node, lane, beam, power in turns
        ]

    def retuned(self, signals: Sequence[Signal], packets: Sequence[Packet]) -> list[Signal] | None:
        """With the beams and powers that are best for these packets; None if they have them."""
        listeners = [
            self._in_range(signal) if packet.is_beacon else self._lacking(signal, packet)
            for signal, packet in zip(signals, packets, strict=True)
        ]
        weights = retune(self._links(signals, listeners), _weights(signals))
        if weights is None:
            return None
        powers = np.minimum(1, np.linalg.norm(weights, axis=1) ** 2).tolist()
        beams = weights / np.linalg.norm(weights, axis=1, keepdims=True)
        return [
            signal._replace(beam=beam, power=power)
            for signal, beam, power in zip(signals, beams, powers, strict=True)
        ]

    def reorder(self, turns: list[list[Turn]], frame: int, first_ns: int) -> None:
        """A slot's senders change places with a nearby slot's, if the true channels favour that."""

        def expected(senders: list[Turn], slot: int) -> float:
            if not senders:
                return 0.0
            signals = self.signals(senders, frame, slot, first_ns + slot * self._cycle.slot_ns)
            return misses(self._links(signals, [*map(self._in_range, signals)]), _weights(signals))

        costs = [expected(senders, slot) for slot, senders in enumerate(turns)]
        for slot in range(len(turns)):
            for other in (slot + step for step in EXCHANGES if 0 <= slot + step < len(turns)):
                if costs[slot] < WORTH_EXCHANGING:
                    break
                both = costs[slot] + costs[other] - WORTH_EXCHANGING
                if (there := expected(turns[slot], other)) < both and (
                    there + (here := expected(turns[other], slot)) < both
                ):
                    turns[slot], turns[other] = turns[other], turns[slot]
                    costs[slot], costs[other] = here, there

    def _in_range(self, signal: Signal) -> Bools:
        return signal.footprint.distance_m < self._range_m

    @staticmethod
    def _lacking(signal: Signal, packet: Packet) -> Bools:
        nodes = signal.footprint.nodes.tolist()
        return np.array([n not in packet.received_ns and packet.may_hold(n) for n in nodes], bool)

    def _links(self, signals: Sequence[Signal], listeners: Sequence[Bools]) -> Links:
        senders = [signal.sender for signal in signals]
        wanted = [
            signal.footprint.nodes[own] for signal, own in zip(signals, listeners, strict=True)
        ]
        sender_of = np.arange(len(signals)).repeat([len(own) for own in wanted])
        nodes = np.concatenate(wanted)
        can_hear = ~np.isin(nodes, senders)
        nodes, sender_of = nodes[can_hear], sender_of[can_hear]
        channel = np.zeros((len(nodes), len(signals), *signals[0].channel.shape[1:]), complex)
        for row, signal in enumerate(signals):
            if len(hearers := signal.footprint.nodes):
                places = hearers.searchsorted(nodes).clip(max=len(hearers) - 1)
                hears = hearers[places] == nodes
                channel[hears, row] = signal.channel[places[hears]]
        shares = self._cycle.radio.band.coupling(one.slot[1:] for one in signals)[sender_of]
        channel *= np.sqrt(shares)[..., None, None]
        return Links(channel, sender_of, self._threshold)


def _weights(signals: Sequence[Signal]) -> Complex:
    return np.array([np.sqrt(signal.power) * signal.beam for signal in signals])
