"""Mean power gain over distance."""

import math
from dataclasses import dataclass

from emulator.common.arrays import Real
from emulator.common.units import LIGHT_MPS, from_db


@dataclass(frozen=True)
class PowerLaw:
    """gain = gain_at_1m * d^-exponent."""

    exponent: float
    gain_at_1m: float = 1.0

    def gain(self, distance_m: Real) -> Real:
        """Received over transmitted power."""
        return self.gain_at_1m / distance_m**self.exponent  # NumPy has a quick way to square


def free_space(carrier_ghz: float) -> PowerLaw:
    """Friis: (wavelength / 4 pi d)^2."""
    return PowerLaw(2, (LIGHT_MPS / (carrier_ghz * 1e9) / (4 * math.pi)) ** 2)


def v2v_highway(carrier_ghz: float) -> PowerLaw:
    """3GPP TR 37.885, in line of sight on a highway."""
    return _in_db(32.4, 20, 20, carrier_ghz)


def v2v_urban(carrier_ghz: float) -> PowerLaw:
    """The same, in line of sight in a town."""
    return _in_db(38.77, 16.7, 18.2, carrier_ghz)


def v2v_behind_building(carrier_ghz: float) -> PowerLaw:
    return _in_db(36.85, 30, 18.9, carrier_ghz)


def _in_db(constant: float, distance: float, frequency: float, carrier_ghz: float) -> PowerLaw:
    """The loss is constant + distance * log d + frequency * log f."""
    return PowerLaw(distance / 10, from_db(-constant - frequency * math.log10(carrier_ghz)))
