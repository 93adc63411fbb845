"""One slot on the true channel: who hears whom, and who decodes."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emulator.access.broadcast.frames import EndedFrame, those_who_tried
from emulator.access.slotted import kernels
from emulator.access.slotted.kernels import NODE, Records
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.footprint import Cutoff, Footprint
from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.arrays import Complex, Ints, Real, lengthened
from emulator.engine.broadcast_log import Slot


class Signal(NamedTuple):
    """What one node sends in a slot."""

    sender: int
    slot: Slot
    footprint: Footprint
    channel: Complex  # (P, M, M), to the footprint's nodes
    beam: Complex
    power: float  # as a share of the sender's most


class Decoding(NamedTuple):
    table: Real  # of losses
    range_m: float  # within which misses are noted
    wants_sinr: bool


@lru_cache(maxsize=1024)
def coupling(bands: tuple[tuple[int, int], ...], subchannels: int) -> Real:
    """(K, K), for senders with these first subchannels and counts of them.

    [k, i] is the share of sender i's power that falls into k's subchannels, over their share of the
    noise.
    """
    first, count = np.array(bands).T
    end = first + count
    overlap = (np.minimum.outer(end, end) - np.maximum.outer(first, first)).clip(min=0)
    return np.asarray(overlap / count * (subchannels / count[:, None]))


def coupling_of(signals: Sequence[Signal], subchannels: int) -> Real:
    return coupling(tuple(signal.slot[1:] for signal in signals), subchannels)


class SlottedMedium:
    """A node that sends in a slot hears nothing in it, on any subchannel."""

    def __init__(
        self, channel: BroadcastChannel, subchannels: int, busy_level: float, decodes_one: bool
    ) -> None:
        """busy_level: at one antenna, over the noise. decodes_one: only the strongest sender."""
        self._channel, self._busy_level, self._decodes_one = channel, busy_level, decodes_one
        self._nodes, self._totals = np.zeros(0, NODE), np.zeros((subchannels, 0))
        self._power, self._vectors = np.zeros((0, 0)), np.zeros((0, 0, channel.antennas), complex)
        self._on_air: Sequence[Signal] = ()

    def switch_on(self, node: int, antennas: int) -> None:
        if node >= len(self._nodes):
            self._nodes = lengthened(self._nodes, node + 1)
            self._totals = lengthened(self._totals, len(self._nodes), axis=1)
            self._power, self._vectors = (
                lengthened(own, len(self._nodes)) for own in (self._power, self._vectors)
            )
        self._nodes["busy_level"][node] = self._busy_level * antennas / len(self._totals)

    def begin(self, signals: Sequence[Signal]) -> None:
        if len(signals) > self._power.shape[1]:
            self._power, self._vectors = (
                lengthened(own, len(signals), axis=1) for own in (self._power, self._vectors)
            )
        self._on_air, self._coupling = signals, coupling_of(signals, len(self._totals))
        for row, (sender, slot, footprint, channel, beam, power) in enumerate(signals):
            self._nodes[sender]["is_sending"], hearers = True, footprint.nodes
            kernels.put_on_air(
                self._power, self._vectors, row, hearers, channel, math.sqrt(power) * beam
            )
            kernels.add_to_subchannels(self._totals, self._power, row, hearers, *slot[1:])

    def replace(self, signals: Sequence[Signal]) -> None:
        """The same senders as began, with other beams and powers."""
        for signal in signals:
            self._totals[:, signal.footprint.nodes] = 0
        self.begin(signals)

    def sensed(self, nodes: Ints) -> Real:
        """(subchannels, N): the power that is on the air at these nodes."""
        return self._totals[:, nodes]

    def decode(self, row: int, decoding: Decoding) -> tuple[EndedFrame, Records]:
        """One of the signals, at all who hear it; and the misses."""
        signal = self._on_air[row]
        hearers, distance_m = signal.footprint.nodes, signal.footprint.distance_m
        entries, misses = kernels.judge(
            self._nodes,
            self._power,
            self._vectors,
            self._coupling,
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

    def end(self) -> None:
        for row, signal in enumerate(self._on_air):
            kernels.take_off_air(
                self._nodes, self._totals, self._power, row, signal.footprint.nodes
            )
        for signal in self._on_air:
            own = self._nodes[signal.sender]
            own["is_sending"], own["busy"] = False, own["busy"] + len(self._totals)

    def take_busy_slots(self, nodes: Ints) -> Real:
        """In how many slots each has found the medium busy, since this was last asked."""
        busy = self._nodes["busy"][nodes] / len(self._totals)
        self._nodes["busy"] = 0
        return np.asarray(busy)


def compile_medium(true: TrueChannel, cutoff: Cutoff, sender: int, now: Snapshot) -> None:
    """Call each kernel once."""
    channel = BroadcastChannel(0, true, cutoff, has_beams=True)
    medium = SlottedMedium(channel, 1, 1.0, False)
    medium.switch_on(int(now.nodes.max()), 1)
    heard = channel.matrices(sender, 0, now.time_ns, now.nodes)
    medium.begin([Signal(sender, Slot(0), *heard, np.ones(channel.antennas, complex), 1.0)])
    those_who_tried(medium.decode(0, Decoding(np.zeros(3), 0.0, True))[0].entries)
    medium.end()
