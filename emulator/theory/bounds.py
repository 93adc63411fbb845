"""What a given tree could reach with exact CSI and no interference, under Rayleigh fading."""

from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Real
from emulator.theory.wishart import tail_moments


class Bounds(NamedTuple):
    connectivity: float  # at most
    power: float  # at least, as a share of the maximum, if every link that can reach T sends


def rayleigh_bounds(mean_snr: Real, antennas: int, slots: int, threshold: float) -> Bounds:
    """With x_k = T / mean_snr_k, the least eigenvalue at which link k passes at full power:

        U = prod_k P(lambda >= x_k)
        P = sum_k x_k E[1 / lambda; lambda >= x_k] / Ns

    mean_snr: (L,), from one antenna to one antenna at full power.
    """
    least = threshold / mean_snr
    passing, inverse = tail_moments(least, antennas)
    return Bounds(float(np.prod(passing)), float(least @ inverse) / slots)
