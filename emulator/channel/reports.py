"""What a sounding finds, and the belief that it gives when it is old."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.channel.conditions import Conditions
from emulator.channel.fading import Fading
from emulator.channel.propagation import Propagation
from emulator.channel.quantising import fidelity, quantised_scatter
from emulator.common.arrays import Complex, Ints, Real, rows_of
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


class Reports(NamedTuple):
    """Nodes' shares of a sounding: each one's own pose, and the channels on which it receives."""

    nodes: list[int]
    sounding: Sounding
    hops: list[int]  # that each has to climb to the controller
    airtime_ns: int = 0  # that they are on the way for, besides their delay


class Reported(NamedTuple):
    """What is reported of P pairs."""

    tx: Ints  # rows of the forecast
    rx: Ints
    scatter: Complex
    conditions: Conditions
    known: Real | float


class Forecast:
    """Beliefs about one frame, from each node's newest report.

    Positions are carried forward from the reported velocities. They give the path loss and the
    line-of-sight part; the reported scatter is shrunk by its correlation rho with the truth.
    """

    def __init__(
        self,
        newest: Mapping[int, Sounding],
        frame: int,
        propagation: Propagation,
        fading: Fading,
        bits: int | None = None,
    ) -> None:
        """bits: for each real number of the scatter, if it is quantised."""
        self.frame, self._bits = frame, bits
        nodes = sorted(newest)
        self.nodes: Ints = np.array(nodes, dtype=np.int64)
        self._propagation, self._fading = propagation, fading
        soundings = [newest[node] for node in nodes]
        index = {sounding: number for number, sounding in enumerate(dict.fromkeys(soundings))}
        self._soundings = list(index)
        self._from = np.array([index[sounding] for sounding in soundings])
        self._time_ns = np.array([sounding.time_ns for sounding in index])[self._from]
        same_frame = np.array([sounding.frame == frame for sounding in index])[self._from]
        self._fidelity = fading.fidelity(same_frame) * (fidelity(bits) if bits else 1)
        # As reported.
        self.poses = soundings[0].poses.take(
            soundings[0].nodes.searchsorted(self.nodes[self._from == 0])
        )
        if len(index) > 1:
            self.poses = Poses(*np.empty((2, len(nodes), 2)), *np.empty((3, len(nodes))))
            for sounding, number in index.items():
                own = self._from == number
                reported = sounding.poses.take(sounding.nodes.searchsorted(self.nodes[own]))
                for field, values in zip(self.poses, reported, strict=True):
                    field[own] = values
        self._speed = self.poses.speed
        self._moving = bool(self._speed.any() or self.poses.turn_rate.any())
        self._last: tuple[Ints, Ints, Reported] | None = None

    def age_s(self, time_ns: int | Ints, rx: Ints) -> Real:
        """Of the channels into each of these nodes, at one time or at a time for each."""
        return np.asarray((time_ns - self._time_ns[rows_of(self.nodes, rx)]) / NS_PER_S)

    def correlation(self, time_ns: int | Ints, tx: Ints, rx: Ints) -> Real:
        ends = (rows_of(self.nodes, tx), rows_of(self.nodes, rx))
        return self._rho(self.age_s(time_ns, rx), *ends) * self.known(tx, rx)

    def belief(self, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        return self.aged(time_ns, self._asked(tx, rx))

    def aged(self, time_ns: int, asked: Reported) -> Belief:
        age_s = (time_ns - self._time_ns) / NS_PER_S
        if len(self._soundings) == 1:  # all are equally old, so each node's share is needed once
            kept = self._fading.kept(self._speed * age_s)
            rho = kept[asked.tx] * (kept * self._fidelity)[asked.rx]
        else:
            rho = self._rho(age_s[asked.rx], asked.tx, asked.rx)
        rho *= asked.known
        poses = self.poses.after(age_s) if self._moving else self.poses
        ends = (self.nodes, poses, asked.tx, asked.rx)
        mean, scattered_power = self._propagation.combine(
            *ends, asked.conditions, asked.scatter, rho
        )
        return Belief(mean, scattered_power * (1 - rho * rho))

    def mean_snr(self, tx: Ints, rx: Ints, conditions: Conditions | None = None) -> Real:
        """As reported. conditions: of these pairs, if they have been read already."""
        ends = (rows_of(self.nodes, tx), rows_of(self.nodes, rx))
        distance = self._propagation.fleet.distance_m(self.nodes, self.poses, *ends)
        return self._propagation.mean_snr(distance, conditions or self.conditions(tx, rx), tx)

    def _rho(self, age_s: Real, tx_rows: Ints, rx_rows: Ints) -> Real:
        tx, rx = (self._fading.kept(self._speed[rows] * age_s) for rows in (tx_rows, rx_rows))
        return tx * (rx * self._fidelity[rx_rows])

    def _asked(self, tx: Ints, rx: Ints) -> Reported:
        """Every slot asks for the same pairs, so the last answer is kept."""
        if not (self._last and self._last[0] is tx and self._last[1] is rx):
            asked = Reported(
                tx=rows_of(self.nodes, tx),
                rx=rows_of(self.nodes, rx),
                scatter=self.scatter(tx, rx),
                conditions=self.conditions(tx, rx),
                known=self.known(tx, rx),
            )
            self._last = (tx, rx, asked)
        return self._last[2]

    def scatter(self, tx: Ints, rx: Ints) -> Complex:
        measured = self._measured(tx, rx)
        return quantised_scatter(measured, self._bits) if self._bits else measured

    def _measured(self, tx: Ints, rx: Ints) -> Complex:
        if len(self._soundings) == 1:
            return self._soundings[0].measure(tx, rx)
        scatter = np.zeros((len(tx), self._propagation.antennas**2), dtype=complex)
        for sounding, pairs in self._heard(tx, rx):
            scatter[pairs] = sounding.measure(tx[pairs], rx[pairs])
        return scatter

    def conditions(self, tx: Ints, rx: Ints) -> Conditions:
        if len(self._soundings) == 1:
            return self._soundings[0].conditions(tx, rx)
        conditions = Conditions.clear(len(tx), rice_k=0)
        for sounding, pairs in self._heard(tx, rx):
            reported = sounding.conditions(tx[pairs], rx[pairs])
            for field, values in zip(conditions, reported, strict=True):
                field[pairs] = values
        return conditions

    def known(self, tx: Ints, rx: Ints) -> Real | float:
        """1 for the pairs that a report covers, and 0 for others."""
        if len(self._soundings) == 1:
            return 1.0
        known = np.zeros(len(tx))
        for _, pairs in self._heard(tx, rx):
            known[pairs] = 1
        return known

    def _heard(self, tx: Ints, rx: Ints) -> Iterator[tuple[Sounding, Ints]]:
        """The pairs that each sounding covers. None covers a sender that came after the report."""
        source = self._from[rows_of(self.nodes, rx)]
        for number, sounding in enumerate(self._soundings):
            pairs = np.flatnonzero(source == number)
            there = sounding.nodes.take(sounding.nodes.searchsorted(tx[pairs]), mode="clip")
            if len(pairs := pairs[there == tx[pairs]]):
                yield sounding, pairs
