"""The true channel from one node to all who hear it: from its first antenna, or from all."""

from collections import defaultdict

import numpy as np

from emulator.channel.fading import Pairs
from emulator.channel.footprint import Cutoff, Footprint, Footprints
from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Complex, Ints, Real
from emulator.common.streams import stream_key
from emulator.compiled.jit import kernel

_KEPT_PAIRS = 20_000_000  # of static nodes, times their antennas
_ODD = 0x9E3779B97F4A7C15


@kernel
def _scale_and_add(channel: Complex, amplitude: Real, direct: Complex, antennas: Ints) -> None:
    """NumPy takes several times as long over rows this short."""
    for row in range(len(channel)):
        for antenna in range(channel.shape[1]):
            entry = channel[row, antenna]
            entry = complex(entry.real * amplitude[row], entry.imag * amplitude[row])
            entry = entry + direct[row, antenna] if len(direct) else entry
            channel[row, antenna] = entry if antenna < antennas[row] else 0j


@kernel
def _to_matrices(
    channel: Complex,
    amplitude: Real,
    direct: Complex,
    leaving: Complex,
    antennas: Ints,
    sending: int,
) -> None:
    """channel: (P, M, M), the scatter. sending: how many antennas the sender has."""
    for row in range(len(channel)):
        for a in range(channel.shape[1]):
            wave, step = (direct[row, a], leaving[row]) if len(direct) else (0j, 0j)
            for b in range(channel.shape[2]):
                entry = channel[row, a, b]
                entry = complex(entry.real * amplitude[row], entry.imag * amplitude[row]) + wave
                channel[row, a, b] = entry if a < antennas[row] and b < sending else 0j
                wave *= step


class BroadcastChannel:
    def __init__(
        self, seed: int, channel: TrueChannel, cutoff: Cutoff, has_beams: bool = False
    ) -> None:
        """has_beams: whether `matrices` will be asked for."""
        self._fading, self._fleet = channel.fading, channel.fleet
        self._footprints = Footprints(channel, cutoff, has_beams)
        self.antennas, self.reach_m = channel.propagation.antennas, max(self._footprints.reach_m)
        self._sent: dict[int, int] = defaultdict(int)
        self._key = stream_key(seed, "decoding")
        self._kept: dict[int, Footprint] = {}
        self._room = _KEPT_PAIRS // self.antennas if channel.tracks.static else 0

    def send(self, sender: int, time_ns: int, present: Ints) -> tuple[Footprint, Complex, int]:
        """Who hears a frame; their channels (P, M) at full power; and a key for its draws."""
        footprint, key = self._footprint(sender, time_ns, present), self.next_key(sender)
        channel = self._fading.broadcast(footprint.keys, footprint.odometers_m, self._sent[sender])
        _scale_and_add(channel, footprint.scattered, footprint.direct, footprint.antennas)
        return footprint, channel, key

    def matrices(
        self, sender: int, frame: int, time_ns: int, present: Ints
    ) -> tuple[Footprint, Complex]:
        """Who would hear a frame, and their channels (P, M, M). To ask changes nothing."""
        own = self._footprint(sender, time_ns, present)
        scatter = self._fading.scatter(
            Pairs(own.keys, own.odometers_m[0], own.odometers_m[1], frame)
        )
        channel = scatter.reshape(-1, self.antennas, self.antennas)
        sending = self._fleet.type_of(sender).antennas
        _to_matrices(channel, own.scattered, own.direct, own.leaving, own.antennas, sending)
        return own, channel

    def next_key(self, sender: int) -> int:
        """For the draws that decide who decodes its next frame."""
        self._sent[sender] = number = self._sent[sender] + 1
        return (self._key + (number << 32 | sender) * _ODD) % 2**63

    def _footprint(self, sender: int, time_ns: int, present: Ints) -> Footprint:
        if (footprint := self._kept.get(sender)) is None:
            footprint = self._footprints.of(sender, time_ns, present)
            if (hearers := len(footprint.nodes)) < self._room:
                self._kept[sender], self._room = _compact(footprint), self._room - hearers
        return footprint


def _compact(footprint: Footprint) -> Footprint:
    """Without the working space that its arrays are views of, or odometers that never move."""
    return footprint._replace(
        distance_m=footprint.distance_m.copy(),
        keys=footprint.keys.copy(),
        odometers_m=np.broadcast_to(0.0, footprint.odometers_m.shape),
    )
