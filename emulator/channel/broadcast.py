"""The true channel from one node's first antenna to all antennas of all who hear it."""

from collections import defaultdict

import numpy as np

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


class BroadcastChannel:
    def __init__(self, seed: int, channel: TrueChannel, cutoff: Cutoff) -> None:
        self._fading, self._footprints = channel.fading, Footprints(channel, cutoff)
        self.antennas = channel.propagation.antennas
        self._sent: dict[int, int] = defaultdict(int)
        self._key = stream_key(seed, "decoding")
        self._kept: dict[int, Footprint] = {}
        self._room = _KEPT_PAIRS // self.antennas if channel.tracks.static else 0

    def send(self, sender: int, time_ns: int, present: Ints) -> tuple[Footprint, Complex, int]:
        """Who hears a frame; their channels (P, M) at full power; and a key for its draws."""
        self._sent[sender] = number = self._sent[sender] + 1
        if (footprint := self._kept.get(sender)) is None:
            footprint = self._footprints.of(sender, time_ns, present)
            if (hearers := len(footprint.nodes)) < self._room:
                self._kept[sender], self._room = _compact(footprint), self._room - hearers
        channel = self._fading.broadcast(footprint.keys, footprint.odometers_m, number)
        _scale_and_add(channel, footprint.scattered, footprint.direct, footprint.antennas)
        return footprint, channel, (self._key + (number << 32 | sender) * _ODD) % 2**63


def _compact(footprint: Footprint) -> Footprint:
    """Without the working space that its arrays are views of, or odometers that never move."""
    return footprint._replace(
        distance_m=footprint.distance_m.copy(),
        keys=footprint.keys.copy(),
        odometers_m=np.broadcast_to(0.0, footprint.odometers_m.shape),
    )
