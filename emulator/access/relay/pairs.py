"""What a forecast says of every pair of some nodes, as the relay planner draws from it."""

import numpy as np

from emulator.access.control.coarse_reports import (
    CoarseForecast,
    ReportFormat,
    by_positions,
    with_reported_gains,
)
from emulator.access.control.controller import AnyForecast
from emulator.access.control.sizes import HEARD_SNR
from emulator.access.relay.scheduling.beliefs import (
    ANTENNAS,
    DEVIATION,
    DIRECT,
    PRIOR,
    RATIO,
    SCATTERED,
    SPREAD_COLUMNS,
    STALENESS,
    LinkBeliefs,
)
from emulator.channel.conditions import Conditions
from emulator.channel.reports import Reported
from emulator.common.arrays import Ints, Real, every_pair


class PairBeliefs:
    """Pairs are numbered row by row. A matrix is read from its report when it is first needed."""

    def __init__(
        self,
        forecast: AnyForecast,
        form: ReportFormat,
        nodes: Ints,
        start_ns: int,
        mean_squares: Real,
    ) -> None:
        """mean_squares: of the direct and the scattered share, for each row of the priors."""
        assert form.prior
        self._forecast, self._nodes, self._mean_squares = forecast, nodes, mean_squares
        self._tx, self._rx = ends = tuple(nodes[rows] for rows in every_pair(len(nodes)))
        self._antennas = form.propagation.fleet.antennas[nodes]
        self._rows = forecast.nodes.searchsorted(nodes)
        speed = forecast.poses.speed[self._rows]
        moved_m = np.add.outer(speed, speed) * forecast.age_s(start_ns, nodes)
        self._staleness = moved_m.ravel() / form.prior.lasts_m
        if isinstance(forecast, CoarseForecast):
            self.large_scale = forecast.large_scale(*ends)
            return
        state, gain, rice_k = conditions = forecast.conditions(*ends)
        reported = forecast.mean_snr(self._tx, self._rx, conditions)
        typical = by_positions(forecast, form, self._tx, self._rx)
        self.large_scale = found = with_reported_gains(typical, reported, forecast.known(*ends))
        # A neighbour that is too weak to be heard can still be beamed at, and so interfere.
        self._is_heard = (reported >= HEARD_SNR) & (found.is_reported > 0)
        self._conditions = Conditions(
            state,
            gain * (found.mean_snr / reported),
            np.where(self._is_heard, rice_k, form.prior.typical_rice_k[found.prior_row]),
        )
        self._scatter = np.zeros((len(reported), form.propagation.antennas**2), complex)
        self._unread = self._is_heard.copy()

    def links(self, time_ns: int, tx: Ints, rx: Ints) -> LinkBeliefs:
        """tx, rx: places among the nodes."""
        forecast, pairs = self._forecast, tx * len(self._nodes) + rx
        snr, typical_snr, row, is_reported = (field[pairs] for field in self.large_scale)
        spread = np.empty((len(pairs), SPREAD_COLUMNS))
        spread[:, DEVIATION], spread[:, RATIO] = np.sqrt(snr), np.sqrt(typical_snr / snr)
        spread[:, STALENESS] = np.where(is_reported, self._staleness[pairs], np.inf)
        spread[:, PRIOR], spread[:, ANTENNAS] = row + 1, self._antennas[rx]
        spread[:, DIRECT], spread[:, SCATTERED] = self._mean_squares[row + 1].T
        if isinstance(forecast, CoarseForecast):
            wave = forecast.plane_wave(self._tx[pairs], self._rx[pairs])
            return LinkBeliefs(wave * np.sqrt(snr)[:, None, None], spread)

        if len(new := pairs[self._unread[pairs]]):
            self._scatter[new] = forecast.scatter(self._tx[new], self._rx[new])
            self._unread[new] = False
        reported = Reported(
            tx=self._rows[tx],
            rx=self._rows[rx],
            scatter=self._scatter.take(pairs, axis=0),
            conditions=Conditions._make(field[pairs] for field in self._conditions),
            known=self._is_heard[pairs].astype(float),
        )
        mean, variance = forecast.aged(time_ns, reported)
        spread[:, DEVIATION] = np.sqrt(variance)
        return LinkBeliefs(mean, spread)
