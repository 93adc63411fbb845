"""What a sounding finds, and the belief that it gives when it is old."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.channel.conditions import Conditions
from emulator.channel.fading import Fading
from emulator.channel.propagation import Propagation
from emulator.common.arrays import Complex, Ints, Real
from emulator.common.units import NS_PER_S
from emulator.mobility.tracks import Poses
from emulator.phy.belief import Belief


@dataclass(frozen=True, eq=False)
class Sounding:
    """Pilots at one moment. It holds nothing of any later moment."""

    round: int
    frame: int  # the first frame that it is meant for
    time_ns: int
    nodes: Ints  # in rising order
    poses: Poses
    measure: Callable[[Ints, Ints], Complex]  # (tx, rx) -> the scattered part that rx heard
    conditions: Callable[[Ints, Ints], Conditions]


class Report(NamedTuple):
    """A node's share of a sounding: its own pose, and the channels on which it receives."""

    node: int
    sounding: Sounding
    hops: int  # that it has to climb to the controller


class Forecast:
    """Beliefs about one frame, from each node's newest report.

    Positions are carried forward from the reported velocities. They give the path loss and the
    line-of-sight part; the reported scatter is shrunk by its correlation rho with the truth.
    """

    def __init__(
        self, newest: Mapping[int, Sounding], frame: int, propagation: Propagation, fading: Fading
    ) -> None:
        self.frame = frame
        self.nodes: Ints = np.array(sorted(newest), dtype=np.int64)
        self._propagation, self._fading = propagation, fading
        soundings = [newest[node] for node in self.nodes.tolist()]
        index = {sounding: number for number, sounding in enumerate(dict.fromkeys(soundings))}
        self._soundings = list(index)
        self._from = np.array([index[sounding] for sounding in soundings])
        self._time_ns = np.array([sounding.time_ns for sounding in soundings])
        self._same_frame = np.array([sounding.frame == frame for sounding in soundings])
        count = len(soundings)
        self.poses = Poses(*np.empty((2, count, 2)), *np.empty((3, count)))  # as reported
        for number, sounding in enumerate(self._soundings):
            own = self._from == number
            reported = sounding.poses.take(sounding.nodes.searchsorted(self.nodes[own]))
            for field, values in zip(self.poses, reported, strict=True):
                field[own] = values
        self._measured: dict[bytes, tuple[Complex, Conditions]] = {}

    def age_s(self, time_ns: int | Ints, rx: Ints) -> Real:
        """Of the channels into each of these nodes, at one time or at a time for each."""
        return (time_ns - self._time_ns[self.nodes.searchsorted(rx)]) / NS_PER_S

    def correlation(self, time_ns: int | Ints, tx: Ints, rx: Ints) -> Real:
        speed, rows, age_s = self.poses.speed, self.nodes.searchsorted, self.age_s(time_ns, rx)
        moved = (speed[rows(tx)] * age_s, speed[rows(rx)] * age_s)
        rho, known = self._fading.correlation(*moved, self._same_frame[rows(rx)]), np.zeros(len(tx))
        for _, pairs in self._heard(tx, rx):
            known[pairs] = 1
        return rho * known

    def belief(self, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        asked = tx.tobytes() + rx.tobytes()  # every slot asks for the same pairs
        if asked not in self._measured:
            scatter = np.zeros((len(tx), self._propagation.antennas**2), dtype=complex)
            for sounding, pairs in self._heard(tx, rx):
                scatter[pairs] = sounding.measure(tx[pairs], rx[pairs])
            self._measured[asked] = (scatter, self._conditions(tx, rx))
        scatter, conditions = self._measured[asked]
        rho, rows = self.correlation(time_ns, tx, rx), self.nodes.searchsorted
        ends = (self.poses.after(self.age_s(time_ns, self.nodes)), rows(tx), rows(rx))
        mean, scattered_power = self._propagation.combine(*ends, conditions, rho[:, None] * scatter)
        return Belief(mean, scattered_power * (1 - rho**2))

    def mean_snr(self, tx: Ints, rx: Ints) -> Real:
        """As reported."""
        offset = self.poses.offset(self.nodes.searchsorted(tx), self.nodes.searchsorted(rx))
        return self._propagation.mean_snr(np.abs(offset), self._conditions(tx, rx))

    def _conditions(self, tx: Ints, rx: Ints) -> Conditions:
        conditions = Conditions.clear(len(tx), rice_k=0)
        for sounding, pairs in self._heard(tx, rx):
            reported = sounding.conditions(tx[pairs], rx[pairs])
            for field, values in zip(conditions, reported, strict=True):
                field[pairs] = values
        return conditions

    def _heard(self, tx: Ints, rx: Ints) -> Iterator[tuple[Sounding, Ints]]:
        """The pairs that each sounding covers. None covers a sender that came after the report."""
        source = self._from[self.nodes.searchsorted(rx)]
        for number, sounding in enumerate(self._soundings):
            there = sounding.nodes.take(sounding.nodes.searchsorted(tx), mode="clip") == tx
            if len(pairs := np.flatnonzero(there & (source == number))):
                yield sounding, pairs
