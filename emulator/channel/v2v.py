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
from emulator.mobility.fleet import Fleet
from emulator.mobility.tracks import Poses, Tracks

SHADOWING_DB = np.array([3.0, 3.0, 4.0])  # by state
CAR_M, TRUCK_M = 1.6, 3.0  # how tall they are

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
        fleet: Fleet,
        road: Road,
        settings: V2vSettings,
        buildings: Buildings | None,
    ) -> None:
        self.road, self.settings, self.buildings = road, settings, buildings
        self.rice_db = np.array([road.los_rice_db, NLOSV_RICE_DB, (-np.inf, 0)])
        self.keys, self.shadow_keys, self._truck_keys = (
            NodeKeys(seed, use, tracks.names) for use in ("link state", "shadowing", "truck")
        )
        self._tracks, self._fleet, self._height_m = tracks, fleet, np.zeros(0)

    @property
    def height_m(self) -> Real:
        """Of each node's antennas, as a blocker meets them.

        Unless its type has a height, a truck's are on its roof. Who is a truck is drawn where the
        movement does not say.
        """
        if (known := len(self._height_m)) < len(self._tracks):
            new = [self._height_of(node) for node in range(known, len(self._tracks))]
            self._height_m = np.append(self._height_m, new)
        return self._height_m

    def _height_of(self, node: int) -> float:
        own, is_tall = self._fleet.type_of(node), self._tracks.vehicle_types[node].is_tall
        if own.has_own_height or own.is_fixed:
            return own.height_m
        if is_tall is None:
            is_tall = bool(self._truck_keys[np.array(node)] / 2.0**64 < self.settings.truck_share)
        return max(TRUCK_M, own.height_m) if is_tall else own.height_m

    def conditions(self, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Conditions:
        one, other = nodes[tx], nodes[rx]
        return self._drawn(
            keys=self.keys[one] ^ self.keys[other],
            shadow_keys=self.shadow_keys[one] ^ self.shadow_keys[other],
            distance=self._fleet.distance_m(nodes, poses, tx, rx),
            path=poses.odometer[tx] + poses.odometer[rx],
            hidden=self.buildings.hide(poses.xy[tx], poses.xy[rx]) if self.buildings else None,
            height_m=(self.height_m[one], self.height_m[other]),
        )

    def prior(self, random: np.random.Generator) -> ConditionsPrior:
        settings = self.settings

        def imagine(distance_m: Real, hidden: Bools) -> tuple[Real, Real]:
            keys, shadow_keys = random.integers(2**64, size=(2, len(hidden)), dtype=np.uint64)
            is_truck = random.random((2, len(hidden))) < settings.truck_share
            usual_m = self._fleet.types[0].height_m
            one_m, other_m = np.where(is_truck, max(TRUCK_M, usual_m), usual_m)
            path = np.zeros(len(hidden))
            drawn = self._drawn(keys, shadow_keys, distance_m, path, hidden, (one_m, other_m))
            return drawn.gain, drawn.rice_k

        return ConditionsPrior(imagine, random, self.buildings, settings.state_distance_m)

    def _drawn(
        self,
        keys: Keys,
        shadow_keys: Keys,
        distance: Real,
        path: Real,
        hidden: Bools | None,
        height_m: tuple[Real, Real],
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
                *height_m,
                trucks,
                self.rice_db,
            )
        )
        if settings.rice_k is not None:
            rice_k[:] = settings.rice_k
        return Conditions(state, gain, rice_k)


def typical_blockage_db(distance_m: Real) -> Real:
    """The mean loss of a car in the way, which from a kilometre on there always is."""
    return np.asarray(5 + np.maximum(0, 15 * np.log10(distance_m) - 41))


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
    one_height_m: Real,
    other_height_m: Real,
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
            blocker_m = TRUCK_M if uniform(key, _BLOCKER) < truck_share else CAR_M
            ends_m = (one_height_m[pair], other_height_m[pair])
            loss_db = _blockage_db(blocker_m, ends_m, decades[pair], normal[0, pair])
        levels[0, pair] = -_PER_DB * (loss_db + SHADOWING_DB[state[pair]] * shadow[pair])
        levels[1, pair] = _PER_DB * (mean_db + sigma_db * normal[1, pair])
    return levels


@inlined
def _blockage_db(
    blocker_m: float, ends_m: tuple[float, float], decades: float, normal: float
) -> float:
    """By the heights of the blocker, and of the two ends' antennas."""
    if min(ends_m) > blocker_m:
        return 0.0
    mean_db, sigma_db = (9.0, 4.5) if max(ends_m) < blocker_m else (5.0, 4.0)
    return max(0.0, mean_db + max(0.0, 15 * decades - 41) + sigma_db * normal)
