"""Beliefs from reports that hold less than matrices: mean gains, or only positions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from emulator.access.control.sizes import HEARD_SNR
from emulator.channel.conditions import ALL_DIRECT, LOS, NLOS, Conditions
from emulator.channel.fading import Fading
from emulator.channel.prior import ConditionsPrior
from emulator.channel.propagation import Propagation
from emulator.channel.quantising import on_grid, quantised_poses
from emulator.channel.reports import Forecast, Sounding
from emulator.common.arrays import Complex, Ints, Real, rows_of
from emulator.common.streams import stream
from emulator.common.units import to_db
from emulator.mobility.tracks import Poses
from emulator.phy.belief import Belief

GAIN_RANGE_DB = 80.0  # of a quantised gain, from the least that is heard


@dataclass(frozen=True)
class ReportFormat:
    """What a report holds, and what the controller needs in order to read it."""

    feedback: Literal["matrices", "gains", "positions"]
    bits: int | None  # for each real number; None if nothing is rounded
    propagation: Propagation
    fading: Fading
    prior: ConditionsPrior | None  # a tree that is planned from matrices needs none
    position_error_m: float = 0.0  # the deviation of each reported coordinate
    seed: int = 0  # of those errors

    def read(
        self, newest: Mapping[int, Sounding], frame: int, time_ns: int
    ) -> "Forecast | CoarseForecast":
        """time_ns: the frame's start."""
        full = Forecast(newest, frame, self.propagation, self.fading, self.bits)
        if self.feedback == "matrices":
            return full
        poses = full.poses
        if self.position_error_m:
            poses = poses._replace(xy=poses.xy + self._position_errors_m(newest, full.nodes))
        return CoarseForecast(full, poses, self, time_ns)

    def _position_errors_m(self, newest: Mapping[int, Sounding], nodes: Ints) -> Real:
        """Each report has its own, which stays the same however often it is read."""
        rounds, errors = np.array([newest[node].round for node in nodes]), np.empty((len(nodes), 2))
        for number in set(rounds.tolist()):
            drawn = stream(self.seed, f"position errors/{number}").normal(size=(nodes[-1] + 1, 2))
            errors[rounds == number] = drawn[nodes[rounds == number]]
        return self.position_error_m * errors


class LargeScale(NamedTuple):
    """What is believed of P pairs' mean SNRs."""

    mean_snr: Real
    typical_snr: Real  # by the positions alone
    prior_row: Ints
    is_reported: Real  # 1 or 0


class CoarseForecast:
    """It passes on of `full` only what such reports hold."""

    def __init__(self, full: Forecast, poses: Poses, form: ReportFormat, time_ns: int) -> None:
        """poses: as the nodes have measured them."""
        assert form.prior
        self.frame, self.nodes, self.age_s = full.frame, full.nodes, full.age_s
        self._form, self._prior, self._full = form, form.prior, full
        self._cell_m = 0.0
        if form.bits:
            poses, self._cell_m = quantised_poses(poses, form.bits)
        self.poses = poses.after(full.age_s(time_ns, full.nodes))
        self._last: tuple[Ints, Ints, Belief] | None = None

    def correlation(self, time_ns: int | Ints, tx: Ints, rx: Ints) -> Real:
        """Nothing is known of the scatter."""
        return np.zeros(len(tx))

    def mean_snr(self, tx: Ints, rx: Ints) -> Real:
        return self.large_scale(tx, rx).mean_snr

    def by_positions(self, tx: Ints, rx: Ints) -> LargeScale:
        return by_positions(self, self._form, tx, rx, self._cell_m)

    def large_scale(self, tx: Ints, rx: Ints) -> LargeScale:
        found = self.by_positions(tx, rx)
        if self._form.feedback == "positions":
            return found
        found = with_reported_gains(found, self._full.mean_snr(tx, rx), self._full.known(tx, rx))
        if bits := self._form.bits:
            least_db, heard = 10 * math.log10(HEARD_SNR), found.mean_snr >= HEARD_SNR
            rounded = on_grid(to_db(found.mean_snr), least_db, least_db + GAIN_RANGE_DB, bits)
            return found._replace(mean_snr=np.where(heard, 10 ** (rounded / 10), found.mean_snr))
        return found

    def plane_wave(self, tx: Ints, rx: Ints) -> Complex:
        """(P, M, M), with entries of size 1. Its common phase is a guess, and changes no SINR."""
        ends = (rows_of(self.nodes, tx), rows_of(self.nodes, rx))
        antennas = self._form.propagation.antennas
        nothing = np.zeros((len(tx), antennas**2), complex)
        clear = Conditions.clear(len(tx), ALL_DIRECT)
        wave = self._form.propagation.combine(self.nodes, self.poses, *ends, clear, nothing)[0]
        return np.asarray(wave / abs(wave[:, :1, :1]))

    def belief(self, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        """The Gaussian law whose mean is the share of the plane wave that can be counted on."""
        if not (self._last and self._last[0] is tx and self._last[1] is rx):
            found, prior = self.large_scale(tx, rx), self._prior
            if_reported = prior.direct.mean(axis=1) ** 2
            if_not = (prior.level * prior.direct).mean(axis=1) ** 2 / (prior.level**2).mean(axis=1)
            sure = np.where(
                found.is_reported, if_reported[found.prior_row], if_not[found.prior_row]
            )
            mean = self.plane_wave(tx, rx) * np.sqrt(found.mean_snr * sure)[:, None, None]
            self._last = (tx, rx, Belief(mean, found.mean_snr * (1 - sure).clip(min=0)))
        return self._last[2]


def by_positions(
    forecast: Forecast | CoarseForecast, form: ReportFormat, tx: Ints, rx: Ints, cell_m: float = 0
) -> LargeScale:
    """cell_m: of the grid that the positions are on. Two nodes in one cell are not in one place."""
    assert form.prior
    ends = (rows_of(forecast.nodes, tx), rows_of(forecast.nodes, rx))
    distance_m = form.propagation.fleet.distance_m(forecast.nodes, forecast.poses, *ends)
    distance_m = np.maximum(distance_m, cell_m / 2)
    row, hidden = form.prior.rows(distance_m, forecast.poses.xy, *ends)
    typical = Conditions(np.where(hidden, NLOS, LOS), form.prior.typical_gain[row], distance_m * 0)
    snr = form.propagation.mean_snr(distance_m, typical, tx)
    return LargeScale(snr, snr, row, np.zeros(len(tx)))


def with_reported_gains(found: LargeScale, reported: Real, known: Real | float) -> LargeScale:
    """Of a neighbour that a report leaves out, only that much is known: it is too weak to hear."""
    covered = known * np.ones(len(reported))
    snr = np.where(reported >= HEARD_SNR, reported, np.minimum(found.typical_snr, HEARD_SNR / 2))
    return found._replace(mean_snr=np.where(covered, snr, found.typical_snr), is_reported=covered)
