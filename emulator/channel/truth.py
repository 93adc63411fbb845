"""The true channel: a function of the seed, the two nodes, their paths and the time."""

from dataclasses import dataclass

import numpy as np

from emulator.channel.conditions import Conditions, Surroundings
from emulator.channel.fading import Fading, Pairs
from emulator.channel.propagation import Propagation
from emulator.common.arrays import Complex, Ints, Keys, Real
from emulator.common.streams import stream_key
from emulator.mobility.tracks import Poses, Tracks


class TrueChannel:
    def __init__(
        self,
        seed: int,
        tracks: Tracks,
        surroundings: Surroundings,
        propagation: Propagation,
        fading: Fading,
    ) -> None:
        self.tracks, self.surroundings = tracks, surroundings
        self.propagation, self.fading = propagation, fading
        self._tx_keys, self._rx_keys = (
            np.array([stream_key(seed, f"fading/{end}/{name}") for name in tracks.names], np.uint64)
            for end in ("tx", "rx")
        )

    def pair_keys(self, tx: Ints, rx: Ints) -> Keys:
        return self._tx_keys[tx] ^ self._rx_keys[rx]

    def at(self, frame: int, time_ns: int, nodes: Ints) -> "Snapshot":
        """The channels among `nodes`, in rising order, at one moment."""
        return Snapshot(self, frame, time_ns, nodes, self.tracks.poses(nodes, time_ns))


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One moment. A pair's channel is worked out only when it is asked for."""

    _channel: TrueChannel
    frame: int
    time_ns: int
    nodes: Ints
    poses: Poses

    def matrices(self, tx: Ints, rx: Ints) -> Complex:
        """(P, M, M), in link-budget units."""
        scatter = self._channel.fading.scatter(self._pairs(tx, rx))
        ends = (self.poses, self.rows(tx), self.rows(rx))
        return self._channel.propagation.combine(*ends, self.conditions(tx, rx), scatter)[0]

    def conditions(self, tx: Ints, rx: Ints) -> Conditions:
        ends = (self.poses, self.rows(tx), self.rows(rx))
        return self._channel.surroundings.conditions(self.nodes, *ends)

    def distance_m(self, tx: Ints, rx: Ints) -> Real:
        return np.abs(self.poses.offset(self.rows(tx), self.rows(rx)))

    def mean_snr(self, tx: Ints, rx: Ints) -> Real:
        return self._channel.propagation.mean_snr(self.distance_m(tx, rx), self.conditions(tx, rx))

    def measure(self, tx: Ints, rx: Ints) -> Complex:
        """The scattered part as a sounding at this moment finds it: (P, M * M)."""
        return self._channel.fading.measure(self._pairs(tx, rx))

    def rows(self, nodes: Ints) -> Ints:
        return self.nodes.searchsorted(nodes)

    def _pairs(self, tx: Ints, rx: Ints) -> Pairs:
        odometer = self.poses.odometer
        keys = self._channel.pair_keys(tx, rx)
        return Pairs(keys, odometer[self.rows(tx)], odometer[self.rows(rx)], self.frame)
