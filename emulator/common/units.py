"""Conversions. The clock counts integer nanoseconds, so that coinciding events do coincide."""

import math
from decimal import Decimal

import numpy as np

from emulator.common.arrays import Real

NS_PER_S = 1_000_000_000
LIGHT_MPS = 299_792_458.0


def ceil_div(amount: int, unit: int) -> int:
    """How many units it takes to hold the amount. A float would lose a long time's nanoseconds."""
    return (amount + unit - 1) // unit


def ms_to_ns(milliseconds: float) -> int:
    return round(milliseconds * 1e6)


def s_to_ns(seconds: float) -> int:
    """By its decimal digits, so that a calendar time of ten digits keeps its milliseconds."""
    return round(Decimal(repr(seconds)) * NS_PER_S)


def from_db(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def to_db(ratio: Real) -> Real:
    """Decibels, with NaN where there is no signal to speak of."""
    return 10 * np.log10(np.where(ratio > 0, ratio, np.nan))


def finite(text: str) -> float | None:
    """The number in this text, unless there is none, or it is NaN or infinite."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None
