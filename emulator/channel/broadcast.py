"""The true channel from one node's first antenna to all antennas of all who hear it."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from emulator.channel.conditions import Conditions
from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Complex, Ints, Keys, Real
from emulator.common.streams import stream_key
from emulator.compiled.jit import kernel
from emulator.mobility.tracks import Poses

# Reception is counted by distance this far, so nobody nearer is left out, however weak.
BIN_M, BINS = 50.0, 40
_KEPT_PAIRS = 20_000_000  # of static nodes, times their antennas
_ODD = 0x9E3779B97F4A7C15


class Footprint(NamedTuple):
    """P nodes that hear a sender, and the slow part of their channels."""

    nodes: Ints
    distance_m: Real
    bins: Ints
    keys: Keys
    odometers_m: tuple[Real, Real]  # the sender's and theirs
    scattered: Real  # (P,), an amplitude
    direct: Complex | None  # (P, M); None if nobody has a line of sight


def distance_bins(distance_m: Real) -> Ints:
    """BINS for whatever is beyond the last. On a regular line, many pairs lie on an edge."""
    return np.minimum(distance_m / BIN_M + 1e-9, BINS).astype(np.int64)


@kernel
def _scale(channel: Complex, amplitude: Real) -> None:
    """NumPy takes several times as long over rows this short."""
    for row in range(len(channel)):
        for antenna in range(channel.shape[1]):
            entry = channel[row, antenna]
            channel[row, antenna] = complex(
                entry.real * amplitude[row], entry.imag * amplitude[row]
            )


@kernel
def _to_all_others(count: int, sender: int) -> tuple[Ints, Ints]:
    others = np.arange(count - 1)
    others[sender:] += 1
    return np.full(count - 1, sender), others


class BroadcastChannel:
    def __init__(self, seed: int, channel: TrueChannel, weakest_snr: float) -> None:
        self._seed, self._channel, self._weakest_snr = seed, channel, weakest_snr
        self.antennas = channel.propagation.antennas
        self._sent: dict[int, int] = defaultdict(int)
        self._key = stream_key(seed, "decoding")
        self._on_stretch: Ints | None = None
        self._stretch_ends_ns = 0
        self._kept: dict[int, Footprint] = {}
        self._room = _KEPT_PAIRS // self.antennas if channel.tracks.static else 0

    def send(self, sender: int, time_ns: int, present: Ints) -> tuple[Footprint, Complex, int]:
        """Who hears a frame; their channels (P, M) at full power; and a key for its draws."""
        self._sent[sender] = number = self._sent[sender] + 1
        footprint = self._kept.get(sender) or self._footprint(sender, time_ns, present)
        channel = self._channel.fading.broadcast(footprint.keys, footprint.odometers_m, number)
        _scale(channel, footprint.scattered)
        if footprint.direct is not None:
            channel += footprint.direct
        return footprint, channel, (self._key + (number << 32 | sender) * _ODD) % 2**63

    def _poses(self, present: Ints, time_ns: int) -> Poses:
        """Time only goes forward, and many frames are sent between two samples of the paths."""
        if present is not self._on_stretch or time_ns >= self._stretch_ends_ns:
            self._stretch, self._on_stretch = (
                self._channel.tracks.stretch(present, time_ns),
                present,
            )
            self._stretch_ends_ns = int(self._stretch.end_ns.min())
        return self._stretch.at(time_ns)

    def _footprint(self, sender: int, time_ns: int, present: Ints) -> Footprint:
        true, poses = self._channel, self._poses(present, time_ns)
        tx, rx = _to_all_others(len(present), int(present.searchsorted(sender)))
        distance_m = poses.distance(tx, rx)
        conditions = true.surroundings.conditions(present, poses, tx, rx)
        snr, bins = true.propagation.mean_snr(distance_m, conditions), distance_bins(distance_m)
        if np.count_nonzero(heard := (bins < BINS) | (snr >= self._weakest_snr)) < len(rx):
            tx, rx, bins = tx[heard], rx[heard], bins[heard]
            distance_m, snr = distance_m[heard], snr[heard]
            conditions = Conditions._make(field[heard] for field in conditions)
        scattered, direct = snr / (conditions.rice_k + 1), None
        if np.count_nonzero(conditions.rice_k):
            power = scattered * conditions.rice_k
            direct = true.propagation.plane_waves(poses, tx, rx, distance_m, power)
        pairs = true.pairs(0, present, poses, tx, rx)
        # Nodes that never move need not keep an odometer each.
        odometers_m = (pairs.tx_odometer_m, pairs.rx_odometer_m)
        if true.tracks.static:
            odometers_m = (np.broadcast_to(0.0, len(rx)),) * 2
        footprint = Footprint(
            nodes=present[rx],
            distance_m=distance_m,
            bins=bins,
            keys=pairs.keys,
            odometers_m=odometers_m,
            scattered=np.sqrt(scattered),
            direct=direct,
        )
        if len(rx) < self._room:
            footprint = footprint._replace(direct=None if direct is None else direct.copy())
            self._kept[sender], self._room = footprint, self._room - len(rx)
        return footprint
