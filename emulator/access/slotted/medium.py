"""One slot on the true channel: who hears whom, and who decodes."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emulator.access.broadcast.frames import EndedFrame, those_who_tried
from emulator.access.slotted import kernels
from emulator.access.slotted.band import Band
from emulator.access.slotted.kernels import NODE, Records
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.footprint import Cutoff, Footprint
from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.arrays import Bools, Complex, Ints, Real, lengthened
from emulator.engine.broadcast_log import Slot


class Signal(NamedTuple):
    """What one node sends in a slot."""

    sender: int
    slot: Slot
    footprint: Footprint
    channel: Complex  # (P, M, B), to the footprint's nodes
    beam: Complex  # (B,), over the sender's first antennas
    power: float  # as a share of the sender's most


class Decoding(NamedTuple):
    table: Real  # of losses
    range_m: float  # within which misses are noted
    wants_sinr: bool


_coupling = lru_cache(maxsize=1024)(Band.coupling)


def coupling_of(signals: Sequence[Signal], band: Band) -> Real:
    return _coupling(band, tuple(signal.slot[1:] for signal in signals))


class SlottedMedium:
    """A node that sends in a slot hears nothing in it, on any subchannel."""

    def __init__(
        self, channel: BroadcastChannel, band: Band, busy_level: float, decodes_one: bool
    ) -> None:
        """busy_level: in a subchannel at one antenna, over the noise of the whole band.

        decodes_one: whether a listener can decode only the strongest sender.
        """
        self._band = band
        self._channel, self._busy_level, self._decodes_one = channel, busy_level, decodes_one
        self._nodes, self._totals = np.zeros(0, NODE), np.zeros((0, band.subchannels))
        self._power, self._vectors = np.zeros((0, 0)), np.zeros((0, 0, channel.antennas), complex)
        self._on_air: Sequence[Signal] = ()

    def switch_on(self, node: int, antennas: int) -> None:
        if node >= len(self._nodes):
            self._nodes = lengthened(self._nodes, node + 1)
            self._totals = lengthened(self._totals, len(self._nodes))
            self._power, self._vectors = (
                lengthened(own, len(self._nodes)) for own in (self._power, self._vectors)
            )
        self._nodes["antennas"][node] = antennas
        self._nodes["busy_level"][node] = self._busy_level * antennas

    def begin(self, signals: Sequence[Signal]) -> None:
        if len(signals) > self._power.shape[1]:
            self._power, self._vectors = (
                lengthened(own, len(signals), axis=1) for own in (self._power, self._vectors)
            )
        self._on_air, self._coupling = signals, coupling_of(signals, self._band)
        self._senders = np.array([signal.sender for signal in signals])
        for row, (sender, slot, footprint, channel, beam, power) in enumerate(signals):
            self._nodes[sender]["is_sending"], weight = True, math.sqrt(power) * beam
            spread = self._band.spreads[slot.subchannel, slot.subchannels]
            on_air = (self._power, self._vectors, self._totals)
            kernels.put_on_air(*on_air, row, footprint.nodes, channel, weight, spread)

    def replace(self, signals: Sequence[Signal]) -> None:
        """The same senders as began, with other beams and powers."""
        for signal in signals:
            self._totals[signal.footprint.nodes] = 0
        self.begin(signals)

    def sensed(self, nodes: Ints) -> Real:
        """(N, subchannels): the power that is on the air at these nodes."""
        return self._totals[nodes]

    def are_sending(self, nodes: Ints) -> Bools:
        return self._nodes["is_sending"][nodes]

    def decode(self, row: int, decoding: Decoding) -> tuple[EndedFrame, Records]:
        """One of the signals, at all who hear it; and the misses."""
        signal = self._on_air[row]
        hearers, distance_m = signal.footprint.nodes, signal.footprint.distance_m
        entries, misses = kernels.judge(
            self._nodes,
            self._power,
            self._vectors,
            self._coupling[row],
            self._senders,
            row,
            hearers,
            distance_m,
            decoding.table,
            self._channel.next_key(signal.sender),
            signal.power,
            decoding.range_m,
            decoding.wants_sinr,
            self._decodes_one,
        )
        return EndedFrame(hearers, distance_m, entries, self._power[:, row]), misses

    def levels(self, row: int) -> Records:
        """One of the signals, at all who hear it, with nothing decided."""
        hearers = self._on_air[row].footprint.nodes
        on_air = (self._power, self._vectors, self._coupling[row], self._senders)
        return kernels.levels(*on_air, row, hearers)

    def above_the_rest(
        self, row: int, shares: Real, entries: Records, least_power: float
    ) -> tuple[Ints, Real]:
        """Who gets one of the signals at 0 dB, with this coupling, and at what power."""
        return kernels.above_the_rest(
            self._nodes,
            self._power,
            self._vectors,
            shares,
            row,
            self._on_air[row].footprint.nodes,
            entries,
            least_power,
            self._decodes_one,
        )

    def end(self) -> None:
        for row, signal in enumerate(self._on_air):
            kernels.take_off_air(
                self._nodes, self._totals, self._power, row, signal.footprint.nodes
            )
        for signal in self._on_air:
            own = self._nodes[signal.sender]
            own["is_sending"], own["busy"] = False, own["busy"] + self._band.subchannels

    def take_busy_slots(self, nodes: Ints) -> Real:
        """In how many slots each has found the medium busy, since this was last asked."""
        busy = self._nodes["busy"][nodes] / self._band.subchannels
        self._nodes["busy"] = 0
        return np.asarray(busy)


def compile_medium(true: TrueChannel, cutoff: Cutoff, sender: int, now: Snapshot) -> None:
    """Call each kernel once."""
    channel = BroadcastChannel(0, true, cutoff, has_beams=True)
    medium = SlottedMedium(channel, Band(1, 1.0), 1.0, False)
    medium.switch_on(int(now.nodes.max()), 1)
    heard = channel.matrices(sender, 0, now.time_ns, now.nodes)
    medium.begin([Signal(sender, Slot(0), *heard, np.ones(channel.antennas, complex), 1.0)])
    those_who_tried(medium.decode(0, Decoding(np.zeros(3), 0.0, True))[0].entries)
    medium.end()
