"""The scattered part of a channel, and how fast a report of it goes stale."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.channel.kernels import gaussians, two_rings
from emulator.common.arrays import Bools, Complex, Keys, Real

# J0(x)^2 = 1/2 at this x.
_HALF_CORRELATION = 1.1264


class Pairs(NamedTuple):
    """P pairs of nodes at one moment."""

    keys: Keys  # (P,): from the seed and the two names
    tx_odometer_m: Real  # (P,)
    rx_odometer_m: Real  # (P,)
    frame: int  # the frame that is sent, or that is sounded for


class Fading(Protocol):
    @property
    def held_for_frame(self) -> bool:
        """Whether all slots of a frame have the same channel."""

    def scatter(self, pairs: Pairs) -> Complex:
        """The true value: (P, M * M), each entry of unit mean power."""

    def measure(self, pairs: Pairs) -> Complex:
        """What a sounding finds."""

    def broadcast(self, keys: Keys, odometers_m: Real, number: int) -> Complex:
        """The true value from the first antenna alone, (P, M), for a node's nth transmission."""

    def fidelity(self, same_frame: Bools) -> Real:
        """Rho between a sounding and the truth, if nothing has moved."""

    def kept(self, moved_m: Real) -> Real:
        """The factor on rho for one end's having moved this far."""


@dataclass(frozen=True)
class BlockFading:
    """Drawn anew for each frame. Its report is sqrt(1 - gamma) H + sqrt(gamma) W."""

    antennas: int
    gamma: float
    held_for_frame = True

    def scatter(self, pairs: Pairs) -> Complex:
        return gaussians(pairs.keys, 2 * pairs.frame, self.antennas**2)

    def measure(self, pairs: Pairs) -> Complex:
        error = gaussians(pairs.keys, 2 * pairs.frame + 1, self.antennas**2)
        report = self.scatter(pairs)
        # In place, and as real numbers: this is a large part of a frame's time.
        report.view(float)[:] *= math.sqrt(1 - self.gamma)
        error.view(float)[:] *= math.sqrt(self.gamma)
        report += error
        return report

    def broadcast(self, keys: Keys, odometers_m: Real, number: int) -> Complex:
        return gaussians(keys, 2 * number, self.antennas)

    def fidelity(self, same_frame: Bools) -> Real:
        return np.where(same_frame, math.sqrt(1 - self.gamma), 0.0)

    def kept(self, moved_m: Real) -> Real:
        return np.ones(len(moved_m))


@dataclass(frozen=True)
class JakesFading:
    """Scatterers ring both ends. Phases follow distance travelled, so braking makes no jump."""

    antennas: int
    wavelength_m: float
    held_for_frame = False

    def scatter(self, pairs: Pairs) -> Complex:
        tx, rx = pairs.tx_odometer_m / self.wavelength_m, pairs.rx_odometer_m / self.wavelength_m
        return two_rings(pairs.keys, tx, rx, self.antennas**2, 1)

    def measure(self, pairs: Pairs) -> Complex:
        return self.scatter(pairs)

    def broadcast(self, keys: Keys, odometers_m: Real, number: int) -> Complex:
        paths = odometers_m / self.wavelength_m
        return two_rings(keys, paths[0], paths[1], self.antennas, self.antennas)

    def fidelity(self, same_frame: Bools) -> Real:
        return np.ones(len(same_frame))

    def kept(self, moved_m: Real) -> Real:
        return scipy.special.j0(2 * np.pi / self.wavelength_m * moved_m)

    def coherence_s(self, speed_mps: float) -> float:
        """The time in which rho falls to one half, with both ends at this speed."""
        if speed_mps == 0:
            return math.inf
        return _HALF_CORRELATION * self.wavelength_m / (2 * math.pi * speed_mps)


@dataclass(frozen=True)
class NoFading:
    """Nothing is scattered. It goes with `conditions.Unscattered`."""

    antennas: int
    held_for_frame = False

    def scatter(self, pairs: Pairs) -> Complex:
        return np.zeros((len(pairs.keys), self.antennas**2), complex)

    measure = scatter

    def broadcast(self, keys: Keys, odometers_m: Real, number: int) -> Complex:
        return np.zeros((len(keys), self.antennas), complex)

    def fidelity(self, same_frame: Bools) -> Real:
        return np.ones(len(same_frame))

    def kept(self, moved_m: Real) -> Real:
        return np.ones(len(moved_m))
