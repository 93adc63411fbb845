"""Link states, blockage, shadowing and Rice factors between vehicles, after 3GPP TR 37.885."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from emulator.channel.buildings import Buildings
from emulator.channel.conditions import LOS, NLOS, NLOSV, Conditions
from emulator.channel.kernels import gauss_markov, uniforms
from emulator.channel.prior import ConditionsPrior
from emulator.common.arrays import Bools, Ints, Keys, Real
from emulator.common.streams import NodeKeys
from emulator.mobility.tracks import Poses, Tracks

SHADOWING_DB = np.array([3.0, 3.0, 4.0])  # by state

# What a pair draws once and keeps. Its states, one for each stretch of road, come after these.
_PHASE, _BLOCKER, _BLOCKAGE, _RICE = range(4)
_STATES = 1 << 40
_PER_DB = np.log(10) / 10


def _highway_los(distance_m: Real) -> Real:
    near = 2.1013e-6 * distance_m**2 - 0.002 * distance_m + 1.0193
    return np.where(distance_m <= 475, near, 0.54 - 0.001 * (distance_m - 475))


def _urban_los(distance_m: Real) -> Real:
    return 1.05 * np.exp(-0.0114 * distance_m)


class Road(NamedTuple):
    los_probability: Callable[[Real], Real]  # values beyond 0 and 1 mean never and always
    shadowing_distance_m: float
    los_rice_db: tuple[float, float]  # mean and standard deviation


HIGHWAY = Road(_highway_los, 25.0, (9.0, 3.5))
URBAN = Road(_urban_los, 10.0, (3.48, 2.0))
NLOSV_RICE_DB = (0.0, 4.5)


@dataclass(frozen=True)
class V2vSettings:
    shadowing: bool
    blockage: bool
    state_distance_m: float
    truck_share: float
    rice_k: float | None  # for all states, in place of the model's own


class V2vSurroundings:
    """The same in both directions. All of it moves on with the sum of the two ends' paths."""

    def __init__(
        self,
        seed: int,
        tracks: Tracks,
        road: Road,
        settings: V2vSettings,
        buildings: Buildings | None,
    ) -> None:
        self._road, self._settings, self._buildings = road, settings, buildings
        self._rice_db = np.array([road.los_rice_db, NLOSV_RICE_DB, (-np.inf, 0)]).T
        self._keys, self._shadow_keys, self._truck_keys = (
            NodeKeys(seed, use, tracks.names) for use in ("link state", "shadowing", "truck")
        )
        self._known_tall, self._tall = tracks.tall, np.zeros(0, bool)

    def _note_new_nodes(self) -> None:
        new = np.arange(len(self._tall), len(self._known_tall))
        drawn = self._truck_keys[new] / 2.0**64 < self._settings.truck_share
        known = zip(self._known_tall[len(self._tall) :], drawn, strict=True)
        self._tall = np.append(
            self._tall, [guess if tall is None else tall for tall, guess in known]
        )

    def conditions(self, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Conditions:
        if len(self._tall) < len(self._known_tall):
            self._note_new_nodes()
        one, other = nodes[tx], nodes[rx]
        return self._drawn(
            keys=self._keys[one] ^ self._keys[other],
            shadow_keys=self._shadow_keys[one] ^ self._shadow_keys[other],
            distance=poses.distance(tx, rx),
            path=poses.odometer[tx] + poses.odometer[rx],
            hidden=self._buildings.hide(poses.xy[tx], poses.xy[rx]) if self._buildings else None,
            tall=(self._tall[one], self._tall[other]),
        )

    def prior(self, random: np.random.Generator) -> ConditionsPrior:
        settings = self._settings

        def imagine(distance_m: Real, hidden: Bools) -> tuple[Real, Real]:
            keys, shadow_keys = random.integers(2**64, size=(2, len(hidden)), dtype=np.uint64)
            one_tall, other_tall = random.random((2, len(hidden))) < settings.truck_share
            path = np.zeros(len(hidden))
            return self._drawn(keys, shadow_keys, distance_m, path, hidden, (one_tall, other_tall))[
                1:
            ]

        return ConditionsPrior(imagine, random, self._buildings, settings.state_distance_m)

    def _drawn(
        self,
        keys: Keys,
        shadow_keys: Keys,
        distance: Real,
        path: Real,
        hidden: Bools | None,
        tall: tuple[Bools, Bools],
    ) -> Conditions:
        settings, state = self._settings, np.full(len(keys), LOS)
        if settings.blockage:
            stretch = np.floor(path / settings.state_distance_m + _draw(keys, _PHASE)).astype(int)
            state[uniforms(keys, _STATES + stretch) > self._road.los_probability(distance)] = NLOSV
        if hidden is not None:
            state[hidden] = NLOS

        loss_db = np.zeros(len(keys))
        if len(blocked := (state == NLOSV).nonzero()[0]):
            ends = (tall[0][blocked], tall[1][blocked])
            loss_db[blocked] = self._blockage_db(keys[blocked], distance[blocked], *ends)
        if settings.shadowing:
            shadow = gauss_markov(shadow_keys, path / self._road.shadowing_distance_m)
            loss_db += SHADOWING_DB[state] * shadow
        return Conditions(state, np.exp(-_PER_DB * loss_db), self._rice_k(keys, state))

    def _blockage_db(
        self, keys: Keys, distance_m: Real, one_tall: Bools, other_tall: Bools
    ) -> Real:
        """Antennas are on the roof: 1.6 m up on a car and 3 m on a truck, like the blocker's."""
        far_db = np.maximum(0, 15 * np.log10(np.maximum(distance_m, 1)) - 41)
        truck_between = _draw(keys, _BLOCKER) < self._settings.truck_share
        below = truck_between & ~one_tall & ~other_tall
        above = ~truck_between & one_tall & other_tall
        mean, sigma = np.where(below, 9, 5) + far_db, np.where(below, 4.5, 4)
        return np.where(above, 0, np.maximum(0, mean + sigma * ndtri(_draw(keys, _BLOCKAGE))))

    def _rice_k(self, keys: Keys, state: Ints) -> Real:
        if self._settings.rice_k is not None:
            return np.full(len(keys), self._settings.rice_k)
        mean, sigma = self._rice_db.take(state, axis=1)
        rice_k: Real = np.exp(_PER_DB * (mean + sigma * ndtri(uniforms(keys, _RICE + state))))
        return rice_k


def _draw(keys: Keys, which: int) -> Real:
    return uniforms(keys, np.full(len(keys), which))
