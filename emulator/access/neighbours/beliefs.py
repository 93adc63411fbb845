"""From the nodes' reports to the levels that the planner works with."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.access.control.coarse_reports import CoarseForecast, ReportFormat
from emulator.access.neighbours.cycle import Cycle
from emulator.access.neighbours.grants import Demand
from emulator.access.neighbours.scheduling.miss_table import (
    LinkLaw,
    fade_laws,
    miss_table,
)
from emulator.access.neighbours.scheduling.outlook import Moment, Outlook
from emulator.channel.conditions import Conditions
from emulator.channel.prior import DISTANCES_M, ConditionsPrior
from emulator.channel.reports import Sounding
from emulator.common.arrays import Ints, Real, long_axis
from emulator.common.streams import stream
from emulator.common.units import NS_PER_S
from emulator.phy.coding import frame_error_rate

FAINT_SNR = 0.1  # nodes whose typical SNR is lower never conflict
MOMENTS = ((0.0, 0.5), (0.4, 0.3), (1.0, 0.2))  # as shares of the look-ahead, with their weights
NEAREST = 4  # nodes are listeners of a sender of data, however far away they are
_SINRS_DB = np.arange(-40, 80, 0.1)


@dataclass(frozen=True)
class Reports:
    """What the controller has, of the nodes in rising order."""

    form: ReportFormat
    soundings: Mapping[int, Sounding]
    demands: Mapping[int, Demand]

    def forecast(self, time_ns: int) -> CoarseForecast:
        forecast = self.form.read(self.soundings, 0, time_ns)
        assert isinstance(forecast, CoarseForecast)
        return forecast


class Beliefs:
    """Of any reports. It knows the laws of the channel and the map, and nothing of their draws."""

    def __init__(
        self,
        form: ReportFormat,
        range_m: float,
        look_ahead_s: float,
        has_beams: bool,
        is_sure: bool,
    ) -> None:
        """is_sure: whether reported gains stay true."""
        assert form.prior
        self.form, self._prior, self._fleet = form, form.prior, form.propagation.fleet
        self._range_m, self._look_ahead_s = range_m, look_ahead_s
        self._antennas = sorted({own.antennas for own in self._fleet.types})
        self._beam_gain = self._fleet.types[0].antennas if has_beams else 1
        self._wanted = _laws(form.prior, 0.8 * range_m, is_sure)
        self._interfering = _laws(form.prior, 4 * range_m, is_sure)
        self._tables: dict[Cycle, Real] = {}
        budget = max(own.link_budget for own in self._fleet.types)
        clear = Conditions.clear(len(DISTANCES_M), 0)
        typical = (
            form.propagation.path_gain(DISTANCES_M, clear)
            * form.prior.typical_gain[: len(DISTANCES_M)]
        )
        self._reach_m = max(range_m, DISTANCES_M[budget * typical < FAINT_SNR].min(initial=np.inf))

    def outlook(self, reports: Reports, cycle: Cycle, time_ns: int) -> tuple[Ints, Outlook]:
        """For a plan that holds around this time; after the nodes that its numbers stand for."""
        ahead = MOMENTS if self._look_ahead_s else ((0.0, 1.0),)
        times_ns = [time_ns + round(share * self._look_ahead_s * NS_PER_S) for share, _ in ahead]
        forecasts = [reports.forecast(own_ns) for own_ns in times_ns]
        if not forecasts[0].poses.velocity.any():
            ahead, times_ns, forecasts = ((0.0, 1.0),), times_ns[:1], forecasts[:1]
        rows = along_the_road(forecasts[0].poses.xy)
        nodes, (tx, rx) = (
            forecasts[0].nodes[rows],
            _pairs(forecasts[0].poses.xy[rows], self._reach_m),
        )
        tables, table_of = (
            self._tables_of(cycle),
            np.searchsorted(self._antennas, self._fleet.antennas[nodes]),
        )
        has_data = np.array([reports.demands[node].has_data for node in nodes.tolist()])
        surprise_db, moments = self._surprise_db(reports, nodes[tx], nodes[rx]), []
        for (_, weight), own_ns, forecast in zip(ahead, times_ns, forecasts, strict=True):
            poses = forecast.poses.take(rows)
            found = forecast.by_positions(nodes[tx], nodes[rx])
            level_db = 10 * np.log10(found.typical_snr / cycle.noise_share + 1e-300)
            if surprise_db is not None:
                travelled_m = poses.speed * forecast.age_s(own_ns, nodes)
                level_db += surprise_db * np.exp(
                    -(travelled_m[tx] + travelled_m[rx]) / self._prior.lasts_m
                )
            place = poses.xy.view(complex)[:, 0]
            way = (place[rx] - place[tx]) * np.exp(-1j * poses.heading)[tx]
            distance_m = abs(way)
            is_wanted = distance_m < self._range_m
            if has_data.any():
                is_wanted |= has_data[tx] & (_ranks(distance_m, tx) < NEAREST)
            bearing = (way.imag / np.maximum(distance_m, 1e-9)).clip(-1, 1)
            moments.append(
                Moment(weight, level_db, found.prior_row >= len(DISTANCES_M), bearing, is_wanted)
            )
        antennas = self._fleet.antennas[nodes]
        direct_share = self._wanted[0].direct_share
        return nodes, Outlook(tx, rx, moments, antennas, tables, table_of, direct_share, cycle.leak)

    def _surprise_db(self, reports: Reports, tx: Ints, rx: Ints) -> Real | None:
        """By how much each reported gain was above what the positions then suggested."""
        if reports.form.feedback == "positions":
            return None
        found = reports.forecast(
            max(own.time_ns for own in reports.soundings.values())
        ).large_scale(tx, rx)
        return np.asarray(10 * np.log10((found.mean_snr + 1e-300) / (found.typical_snr + 1e-300)))

    def _tables_of(self, cycle: Cycle) -> Real:
        if cycle not in self._tables:
            model, rate_mbps, bits = cycle.radio.code(cycle.radio.slot_bytes)
            errors = frame_error_rate(model, 10 ** (_SINRS_DB / 10), rate_mbps, bits // 8)
            self._tables[cycle] = np.array(
                [miss_table(own, _SINRS_DB, errors) for own in self._fade_laws]
            )
        return self._tables[cycle]

    @cached_property
    def _fade_laws(self) -> list[Real]:
        random = stream(0, "chances of a miss")
        return [
            fade_laws(self._wanted, self._interfering, antennas, self._beam_gain, random)
            for antennas in self._antennas
        ]


def along_the_road(xy: Real) -> Ints:
    """The rows, in their order along the line on which they are spread furthest."""
    way = long_axis(xy)
    return np.argsort(xy @ way * np.sign(way[abs(way).argmax()]), kind="stable")


def _laws(prior: ConditionsPrior, distance_m: float, is_sure: bool) -> list[LinkLaw]:
    """Of a link in sight and, if there are buildings, of one behind them."""
    first = min(int(DISTANCES_M.searchsorted(distance_m)), len(DISTANCES_M) - 1)
    return [
        LinkLaw(np.ones_like(level) if is_sure else level, prior.direct[row], prior.scattered[row])
        for row in range(first, len(prior.level), len(DISTANCES_M))
        for level in [prior.level[row]]
    ]


def _pairs(xy: Real, reach_m: float) -> tuple[Ints, Ints]:
    """Both ways round, and in order."""
    one, other = scipy.spatial.KDTree(xy).query_pairs(reach_m, output_type="ndarray").T
    tx, rx = np.divmod(
        np.sort(np.concatenate([one * len(xy) + other, other * len(xy) + one])), len(xy)
    )
    return tx, rx


def _ranks(distance_m: Real, tx: Ints) -> Ints:
    """Of each pair among those of its sender, from the nearest on."""
    ranks = np.empty_like(tx)
    ranks[np.lexsort((distance_m, tx))] = np.arange(len(tx)) - tx.searchsorted(tx)
    return ranks
