"""What can be known of a link's conditions from a map and two positions, with no report of it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from emulator.channel.buildings import Buildings
from emulator.common.arrays import Bools, Ints, Real

DISTANCES_M = np.geomspace(5, 10_000, 80)
SAMPLES, STRATA = 480, 24

# (distances, whether a building is in between) -> drawn gains, and their Rice factors
Imagine = Callable[[Real, Bools], tuple[Real, Real]]


class ConditionsPrior:
    """A row of samples for each distance, and again for each behind a building.

    Any STRATA samples from a multiple of that number cover the law of the gain evenly.
    """

    def __init__(
        self,
        imagine: Imagine,
        random: np.random.Generator,
        buildings: Buildings | None = None,
        lasts_m: float = np.inf,
    ) -> None:
        """lasts_m: how far a link's two ends travel, in sum, before its conditions are new."""
        self.lasts_m, self._buildings = lasts_m, buildings
        distance_m = np.tile(DISTANCES_M, 2 if buildings else 1)
        hidden = np.arange(len(distance_m)) >= len(DISTANCES_M)
        gain, rice_k = (
            values.reshape(-1, SAMPLES)
            for values in imagine(distance_m.repeat(SAMPLES), hidden.repeat(SAMPLES))
        )
        strata = random.permuted(gain.argsort().reshape(len(gain), STRATA, -1), axis=2)
        order = random.permuted(strata.transpose(0, 2, 1), axis=2).reshape(gain.shape)
        gain, rice_k = (np.take_along_axis(values, order, axis=1) for values in (gain, rice_k))
        self.typical_gain: Real = np.exp(np.log(gain).mean(axis=1))  # (rows,), the mean in dB
        # Amplitudes, (rows, SAMPLES): over the typical one, and the shares of its two parts.
        self.level: Real = np.sqrt(gain / self.typical_gain[:, None])
        self.direct: Real = np.sqrt(rice_k / (rice_k + 1))
        self.scattered: Real = np.sqrt(1 / (rice_k + 1))

    @cached_property
    def typical_rice_k(self) -> Real:
        """(rows,)"""
        return np.asarray(
            (self.direct**2).mean(axis=1) / ((self.scattered**2).mean(axis=1) + 1e-18)
        )

    def rows(self, distance_m: Real, xy: Real, tx: Ints, rx: Ints) -> tuple[Ints, Bools]:
        """For links between these rows of `xy`; and whether a building is in between."""
        step = np.log(DISTANCES_M[1] / DISTANCES_M[0])
        place = np.log(distance_m.clip(DISTANCES_M[0], DISTANCES_M[-1]) / DISTANCES_M[0]) / step
        hidden = self._buildings.hide(xy[tx], xy[rx]) if self._buildings else place < 0
        return (place + 0.5).astype(np.int64) + len(DISTANCES_M) * hidden, hidden
