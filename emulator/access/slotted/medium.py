"""One slot on the true channel: who hears whom, and who decodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emulator.access.broadcast.frames import EndedFrame, those_who_tried
from emulator.access.slotted import kernels
from emulator.access.slotted.band import Band
from emulator.access.slotted.kernels import MISS, NODE, SIGNAL, Records
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.footprint import Cutoff, Footprint
from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.arrays import Bools, Complex, Ints, Real, lengthened
from emulator.compiled.receptions import HEARD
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


class SlottedMedium:
    """A node that sends in a slot hears nothing in it, on any subchannel."""

    def __init__(self, antennas: int, band: Band, busy_level: float, decodes_one: bool) -> None:
        """busy_level: in a subchannel at one antenna, over the noise of the whole band.

        decodes_one: whether a listener can decode only the strongest sender.
        """
        self._band = band
        self._busy_level, self._decodes_one = busy_level, decodes_one
        self._on_air: Sequence[Signal] = ()
        self._nodes, self._totals = np.zeros(0, NODE), np.zeros((0, band.subchannels))
        self._misses, self._signals, self._heard = (
            np.zeros(0, MISS),
            np.zeros(0, SIGNAL),
            np.zeros((0, 0), HEARD),
        )
        self._power, self._vectors = np.zeros((0, 0)), np.zeros((0, 0, antennas), complex)

    def switch_on(self, node: int, antennas: int) -> None:
        if node >= len(self._nodes):
            self._nodes, self._totals, self._misses, self._power, self._vectors = (
                lengthened(own, node + 1)
                for own in (self._nodes, self._totals, self._misses, self._power, self._vectors)
            )
            self._heard = lengthened(self._heard, node + 1, axis=1)
        self._nodes["antennas"][node] = antennas
        self._nodes["busy_level"][node] = self._busy_level * antennas

    def begin(self, signals: Sequence[Signal]) -> None:
        if (rows := len(signals)) > len(self._signals):
            self._signals, self._heard = (
                lengthened(own, rows) for own in (self._signals, self._heard)
            )
            self._power, self._vectors = (
                lengthened(own, rows, axis=1) for own in (self._power, self._vectors)
            )
        self._on_air, self._sent, band = signals, self._signals[:rows], self._band
        # The first arguments of a kernel that listens to the slot
        self.on_air = (self._nodes, self._sent, self._power, self._vectors)
        arrays = (*self.on_air, self._heard, self._totals, band.spreads)
        for row, (sender, slot, footprint, channel, beam, power) in enumerate(signals):
            span = band.span(slot.subchannel, slot.subchannels)
            kernels.put_on_air(*arrays, row, sender, span, footprint.nodes, channel, beam, power)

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

    def decode(self, row: int, decoding: Decoding, key: int) -> tuple[EndedFrame, Records]:
        """One of the signals, at all who hear it; and the misses, until this is next called.

        key: for the draws.
        """
        _, _, footprint, _, _, power = self._on_air[row]
        hearers, distance_m = footprint.nodes, footprint.distance_m
        entries = self._heard[row, : len(hearers)]
        missed = kernels.judge(
            *self.on_air,
            self._band.couplings,
            row,
            entries,
            self._misses,
            distance_m,
            decoding.table,
            key,
            power,
            decoding.range_m,
            decoding.wants_sinr,
            self._decodes_one,
        )
        return EndedFrame(hearers, distance_m, entries, self._power[:, row]), self._misses[:missed]

    def levels(self, row: int) -> Records:
        """One of the signals, at all who hear it, with nothing decided."""
        hearers = self._on_air[row].footprint.nodes
        return kernels.levels(*self.on_air[1:], self._band.couplings, row, hearers)

    def end(self) -> None:
        kernels.take_off_air(self._nodes, self._sent, self._power, self._heard, self._totals)

    def take_busy_slots(self, nodes: Ints) -> Real:
        """In how many slots each has found the medium busy, since this was last asked."""
        busy = self._nodes["busy"][nodes] / self._band.subchannels
        self._nodes["busy"] = 0
        return np.asarray(busy)


def compile_medium(true: TrueChannel, cutoff: Cutoff, sender: int, now: Snapshot) -> SlottedMedium:
    """Call each kernel once, on a medium of its own."""
    channel = BroadcastChannel(0, true, cutoff, has_beams=True)
    medium = SlottedMedium(channel.antennas, Band(1, 1.0), 1.0, False)
    medium.switch_on(int(now.nodes.max()), 1)
    heard = channel.matrices(sender, 0, now.time_ns, now.nodes)
    medium.begin([Signal(sender, Slot(0), *heard, np.ones(channel.antennas, complex), 1.0)])
    those_who_tried(medium.decode(0, Decoding(np.zeros(3), 0.0, True), 0)[0].entries)
    medium.end()
    return medium
