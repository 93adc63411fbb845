"""Mean power gain over distance."""

import math
from dataclasses import dataclass
from typing import Protocol

from emulator.common.arrays import Real
from emulator.common.units import LIGHT_MPS, from_db


class PathLoss(Protocol):
    @property
    def rice_k(self) -> float:
        """The Rice factor, linear, that applies unless the scenario gives one."""

    def gain(self, distance_m: Real) -> Real:
        """Received over transmitted power."""


@dataclass(frozen=True)
class PowerLaw:
    """gain = gain_at_1m * d^-exponent."""

    exponent: float
    gain_at_1m: float = 1.0
    rice_k: float = 0.0

    def gain(self, distance_m: Real) -> Real:
        return self.gain_at_1m * distance_m**-self.exponent


def free_space(carrier_ghz: float) -> PowerLaw:
    """Friis: (wavelength / 4 pi d)^2."""
    return PowerLaw(2, (LIGHT_MPS / (carrier_ghz * 1e9) / (4 * math.pi)) ** 2)


def v2v_highway(carrier_ghz: float) -> PowerLaw:
    """3GPP TR 37.885, highway, line of sight: 32.4 + 20 log d + 20 log f dB, with K = 9 dB."""
    return PowerLaw(2, from_db(-32.4 - 20 * math.log10(carrier_ghz)), from_db(9))
