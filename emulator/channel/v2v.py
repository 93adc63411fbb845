"""Link states, blockage, shadowing and Rice factors between vehicles, after 3GPP TR 37.885."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.channel.buildings import Buildings
from emulator.channel.conditions import LOS, NLOS, NLOSV, Conditions
from emulator.channel.kernels import gauss_markov
from emulator.channel.prior import ConditionsPrior
from emulator.common.arrays import Bools, Ints, Keys, Real
from emulator.common.streams import NodeKeys
from emulator.compiled.hashing import uniform
from emulator.compiled.jit import inlined, kernel
from emulator.mobility.tracks import Poses, Tracks

SHADOWING_DB = np.array([3.0, 3.0, 4.0])  # by state

# What a pair draws once and keeps. Its states, one for each stretch of road, come after these.
_PHASE, _BLOCKER, _BLOCKAGE, _RICE = range(4)
_STATES = 1 << 40
_PER_DB = np.log(10) / 10


class Road(NamedTuple):
    is_urban: bool
    shadowing_distance_m: float
    los_rice_db: tuple[float, float]  # mean and standard deviation


HIGHWAY = Road(False, 25.0, (9.0, 3.5))
URBAN = Road(True, 10.0, (3.48, 2.0))
NLOSV_RICE_DB = (0.0, 4.5)


@dataclass(frozen=True)
class V2vSettings:
    shadowing: bool
    blockage: bool
    state_distance_m: float
    truck_share: float
    rice_k: float | None  # for all states, in place of the model's own

    @property
    def stretch_m(self) -> float:
        return float(self.state_distance_m) if self.blockage else 0.0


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
        self.road, self.settings, self.buildings = road, settings, buildings
        self.rice_db = np.array([road.los_rice_db, NLOSV_RICE_DB, (-np.inf, 0)])
        self.keys, self.shadow_keys, self._truck_keys = (
            NodeKeys(seed, use, tracks.names) for use in ("link state", "shadowing", "truck")
        )
        self._known_tall, self._tall = tracks.tall, np.zeros(0, bool)

    @property
    def tall(self) -> Bools:
        """Of each node. It is drawn where the movement does not say."""
        if (known := len(self._tall)) < len(self._known_tall):
            new = np.arange(known, len(self._known_tall))
            drawn = self._truck_keys[new] / 2.0**64 < self.settings.truck_share
            told = zip(self._known_tall[known:], drawn, strict=True)
            self._tall = np.append(
                self._tall, [own if tall is None else tall for tall, own in told]
            )
        return self._tall

    def conditions(self, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Conditions:
        one, other = nodes[tx], nodes[rx]
        return self._drawn(
            keys=self.keys[one] ^ self.keys[other],
            shadow_keys=self.shadow_keys[one] ^ self.shadow_keys[other],
            distance=poses.distance(tx, rx),
            path=poses.odometer[tx] + poses.odometer[rx],
            hidden=self.buildings.hide(poses.xy[tx], poses.xy[rx]) if self.buildings else None,
            tall=(self.tall[one], self.tall[other]),
        )

    def prior(self, random: np.random.Generator) -> ConditionsPrior:
        settings = self.settings

        def imagine(distance_m: Real, hidden: Bools) -> tuple[Real, Real]:
            keys, shadow_keys = random.integers(2**64, size=(2, len(hidden)), dtype=np.uint64)
            one_tall, other_tall = random.random((2, len(hidden))) < settings.truck_share
            path = np.zeros(len(hidden))
            return self._drawn(keys, shadow_keys, distance_m, path, hidden, (one_tall, other_tall))[
                1:
            ]

        return ConditionsPrior(imagine, random, self.buildings, settings.state_distance_m)

    def _drawn(
        self,
        keys: Keys,
        shadow_keys: Keys,
        distance: Real,
        path: Real,
        hidden: Bools | None,
        tall: tuple[Bools, Bools],
    ) -> Conditions:
        settings, road = self.settings, self.road
        state, quantiles = link_states(keys, distance, path, settings.stretch_m, road.is_urban)
        if hidden is not None:
            state[hidden] = NLOS
        shadow = np.zeros(len(keys))
        if settings.shadowing:
            shadow = gauss_markov(shadow_keys, path / road.shadowing_distance_m)
        decades, trucks = np.log10(np.maximum(distance, 1)), float(settings.truck_share)
        gain, rice_k = np.exp(
            log_levels(
                keys,
                state,
                scipy.special.ndtri(quantiles),
                shadow,
                decades,
                *tall,
                trucks,
                self.rice_db,
            )
        )
        if settings.rice_k is not None:
            rice_k[:] = settings.rice_k
        return Conditions(state, gain, rice_k)


@inlined
def _los_probability(distance_m: float, is_urban: bool) -> float:
    """Values beyond 0 and 1 mean never and always."""
    if is_urban:
        return 1.05 * math.exp(-0.0114 * distance_m)
    if distance_m <= 475:
        return 2.1013e-6 * distance_m**2 - 0.002 * distance_m + 1.0193
    return 0.54 - 0.001 * (distance_m - 475)


@kernel
def link_states(
    keys: Keys, distance_m: Real, path_m: Real, stretch_m: float, is_urban: bool
) -> tuple[Ints, Real]:
    """Whether a vehicle is in the way; and the quantiles (2, P) of its loss and of the Rice factor.

    stretch_m: how long a state lasts; 0 if no vehicle ever blocks.
    """
    state, quantiles = np.full(len(keys), LOS), np.full((2, len(keys)), 0.5)
    for pair, key in enumerate(keys):
        if stretch_m:
            stretch = math.floor(path_m[pair] / stretch_m + uniform(key, _PHASE))
            if uniform(key, _STATES + stretch) > _los_probability(distance_m[pair], is_urban):
                state[pair], quantiles[0, pair] = NLOSV, uniform(key, _BLOCKAGE)
        quantiles[1, pair] = uniform(key, _RICE + state[pair])
    return state, quantiles


@kernel
def log_levels(
    keys: Keys,
    state: Ints,
    normal: Real,
    shadow: Real,
    decades: Real,
    one_tall: Bools,
    other_tall: Bools,
    truck_share: float,
    rice_db: Real,
) -> Real:
    """The natural logarithms (2, P) of the gain and of the Rice factor.

    normal: (2, P), the standard Gaussian values at the quantiles. decades: log10 of the distance.
    """
    levels = np.empty((2, len(keys)))
    for pair, key in enumerate(keys):
        loss_db, (mean_db, sigma_db) = 0.0, (rice_db[state[pair], 0], rice_db[state[pair], 1])
        if state[pair] == NLOSV:
            tall_ends = int(one_tall[pair]) + int(other_tall[pair])
            is_truck = uniform(key, _BLOCKER) < truck_share
            loss_db = _blockage_db(is_truck, tall_ends, decades[pair], normal[0, pair])
        levels[0, pair] = -_PER_DB * (loss_db + SHADOWING_DB[state[pair]] * shadow[pair])
        levels[1, pair] = _PER_DB * (mean_db + sigma_db * normal[1, pair])
    return levels


@inlined
def _blockage_db(is_truck: bool, tall_ends: int, decades: float, normal: float) -> float:
    """Antennas are on the roof: 1.6 m up on a car and 3 m on a truck, like the blocker's."""
    if tall_ends == 2 and not is_truck:
        return 0.0
    mean_db, sigma_db = (9.0, 4.5) if is_truck and not tall_ends else (5.0, 4.0)
    return max(0.0, mean_db + max(0.0, 15 * decades - 41) + sigma_db * normal)
