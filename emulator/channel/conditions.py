"""What changes slowly on a link: what stands in the way, shadowing, and the Rice factor."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from emulator.channel.prior import ConditionsPrior
from emulator.common.arrays import Bools, Ints, Real
from emulator.mobility.tracks import Poses

STATES = ("los", "nlosv", "nlos")
LOS, NLOSV, NLOS = range(3)  # in sight; a vehicle in between; a building in between
ALL_DIRECT = 1e18  # as a Rice factor


class Conditions(NamedTuple):
    """Each field is (P,)."""

    state: Ints
    gain: Real  # on top of the state's path loss
    rice_k: Real

    @staticmethod
    def clear(pairs: int, rice_k: float) -> "Conditions":
        return Conditions(np.zeros(pairs, np.int64), np.ones(pairs), np.full(pairs, float(rice_k)))


class Surroundings(Protocol):
    def conditions(self, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Conditions:
        """Between rows `tx` and `rx` of `nodes`, which are at `poses`."""

    def prior(self, random: np.random.Generator) -> ConditionsPrior:
        """Their law, which tells nothing of what was drawn for any pair."""


@dataclass(frozen=True)
class OpenField:
    rice_k: float

    def conditions(self, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Conditions:
        return Conditions.clear(len(tx), self.rice_k)

    def prior(self, random: np.random.Generator) -> ConditionsPrior:
        def imagine(distance_m: Real, hidden: Bools) -> tuple[Real, Real]:
            return Conditions.clear(len(distance_m), self.rice_k)[1:]

        return ConditionsPrior(imagine, random)


@dataclass(frozen=True)
class Unscattered:
    """Other surroundings with all their power in the plane wave, so that nothing fades."""

    surroundings: Surroundings

    def conditions(self, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Conditions:
        found = self.surroundings.conditions(nodes, poses, tx, rx)
        return found._replace(rice_k=np.full(len(tx), ALL_DIRECT))

    def prior(self, random: np.random.Generator) -> ConditionsPrior:
        prior = self.surroundings.prior(random)
        prior.direct[:], prior.scattered[:] = 1, 0
        return prior
