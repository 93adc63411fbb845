"""The true channel: a function of the seed, the two nodes, their paths and the time."""

from dataclasses import dataclass

from emulator.channel.conditions import Conditions, Surroundings
from emulator.channel.fading import Fading, Pairs
from emulator.channel.propagation import Propagation
from emulator.common.arrays import Complex, Ints, Real, rows_of
from emulator.common.streams import NodeKeys
from emulator.mobility.fleet import Fleet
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
        self.propagation, self.fading, self.fleet = propagation, fading, propagation.fleet
        self.tx_keys, self.rx_keys = (
            NodeKeys(seed, f"fading/{end}", tracks.names) for end in ("tx", "rx")
        )

    def pairs(self, frame: int, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Pairs:
        keys = self.tx_keys[nodes][tx] ^ self.rx_keys[nodes][rx]
        return Pairs(keys, poses.odometer[tx], poses.odometer[rx], frame)

    def between(self, frame: int, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Complex:
        """(P, M, M) in link-budget units, between rows `tx` and `rx` of `nodes` at `poses`.

        A node may have several rows, for several moments.
        """
        scatter = self.fading.scatter(self.pairs(frame, nodes, poses, tx, rx))
        conditions = self.surroundings.conditions(nodes, poses, tx, rx)
        return self.propagation.combine(nodes, poses, tx, rx, conditions, scatter)[0]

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

    @property
    def fleet(self) -> Fleet:
        return self._channel.fleet

    def matrices(self, tx: Ints, rx: Ints) -> Complex:
        """(P, M, M), in link-budget units."""
        return self._channel.between(
            self.frame, self.nodes, self.poses, self.rows(tx), self.rows(rx)
        )

    def conditions(self, tx: Ints, rx: Ints) -> Conditions:
        ends = (self.poses, self.rows(tx), self.rows(rx))
        return self._channel.surroundings.conditions(self.nodes, *ends)

    def distance_m(self, tx: Ints, rx: Ints) -> Real:
        return self.fleet.distance_m(self.nodes, self.poses, self.rows(tx), self.rows(rx))

    def mean_snr(self, tx: Ints, rx: Ints) -> Real:
        return self._channel.propagation.mean_snr(
            self.distance_m(tx, rx), self.conditions(tx, rx), tx
        )

    def measure(self, tx: Ints, rx: Ints) -> Complex:
        """The scattered part as a sounding at this moment finds it: (P, M * M)."""
        ends = (self.nodes, self.poses, self.rows(tx), self.rows(rx))
        return self._channel.fading.measure(self._channel.pairs(self.frame, *ends))

    def rows(self, nodes: Ints) -> Ints:
        return rows_of(self.nodes, nodes)
