"""Real codes: 802.11p's rates and airtime, and the chance that a frame is decoded."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import scipy  # which imports its parts, slowly, only when they are used

from emulator.common.arrays import Real

MAC_OVERHEAD_BYTES = 38  # the header with QoS, LLC and SNAP, and the checksum
PREAMBLE_US, HEADER_END_US, SYMBOL_US = 32, 40, 8
HEADER_BITS, HEADER_RATE_MBPS = 24, 3.0
_SERVICE_AND_TAIL_BITS = 22


class _Code(NamedTuple):
    """A punctured convolutional code, by its error paths: `weights` at the `distances`."""

    period: int
    distances: range
    weights: tuple[int, ...]


_HALF = _Code(
    1, range(10, 27, 2), (36, 211, 1404, 11633, 77433, 502690, 3322763, 21292910, 134365911)
)
_TWO_THIRDS = _Code(
    2, range(6, 16), (3, 70, 285, 1276, 6160, 27128, 117019, 498860, 2103891, 8784123)
)
_THREE_QUARTERS = _Code(
    3, range(5, 15), (42, 201, 1492, 10469, 62935, 379644, 2253373, 13073811, 75152755, 428005675)
)
# The raw bit error rate is a erfc(sqrt(SINR / k)). These are a and k.
_BPSK, _QPSK, _QAM16, _QAM64 = (1 / 2, 1), (1 / 2, 2), (3 / 8, 10), (7 / 24, 42)
_RATES = {
    3.0: (_BPSK, _HALF),
    4.5: (_BPSK, _THREE_QUARTERS),
    6.0: (_QPSK, _HALF),
    9.0: (_QPSK, _THREE_QUARTERS),
    12.0: (_QAM16, _HALF),
    18.0: (_QAM16, _THREE_QUARTERS),
    24.0: (_QAM64, _TWO_THIRDS),
    27.0: (_QAM64, _THREE_QUARTERS),
}
RATES_MBPS = tuple(_RATES)


def airtime_us(frame_bytes: int, rate_mbps: float) -> int:
    """40 + 8 ceil((22 + 8 L) / (8 R)), for L bytes in the MAC frame."""
    symbols = math.ceil((_SERVICE_AND_TAIL_BITS + 8 * frame_bytes) / (SYMBOL_US * rate_mbps))
    return HEADER_END_US + SYMBOL_US * symbols


class ErrorModel(Hashable, Protocol):
    @property
    def is_by_the_bit(self) -> bool:
        """Whether the loss grows in step with the bits. Else it is the same for any frame."""

    def loss(self, sinr: Real, rate_mbps: float, bits: int) -> Real:
        """-ln of the chance that so many bits are all right. The losses of a frame's parts add."""


@dataclass(frozen=True)
class Nist:
    """The NIST model: a union bound on the Viterbi decoder's errors, with hard decisions.

    D = sqrt(4 p (1 - p)),   e = min(1, sum_d c_d D^d / (2 b)),   success = (1 - e)^bits
    """

    is_by_the_bit = True

    def loss(self, sinr: Real, rate_mbps: float, bits: int) -> Real:
        (scale, divisor), code = _RATES[rate_mbps]
        raw = scale * scipy.special.erfc(np.sqrt(sinr / divisor))
        bound = np.sqrt(4 * raw * (1 - raw))
        paths = sum(c * bound**d for d, c in zip(code.distances, code.weights, strict=True))
        return bits * _loss(np.minimum(1, paths / (2 * code.period)))


@dataclass(frozen=True, eq=False)
class Curve:
    """A user's error rate of a whole frame, whatever its rate and size.

    Between two points it is a straight line on a log scale, or on a plain one if either is 0.
    Below the first point every frame fails, and above the last the rate stays as it is.
    """

    sinr_db: Real  # rising
    error_rate: Real
    is_by_the_bit = False

    def loss(self, sinr: Real, rate_mbps: float, bits: int) -> Real:
        level_db = 10 * np.log10(np.maximum(sinr, 1e-300))
        points, errors = self.sinr_db, self.error_rate
        plain = np.interp(level_db, points, errors)
        logs = np.interp(level_db, points, np.log(np.where(errors > 0, errors, 1)))
        has_zero = np.interp(level_db, points, errors == 0) > 0
        error_rate = np.where(has_zero, plain, np.exp(logs))
        return _loss(np.where(level_db < points[0] - 1e-9, 1, error_rate))


@dataclass(frozen=True)
class Shannon:
    """A frame gets through exactly when the SINR reaches 2^(rate / bandwidth) - 1."""

    bandwidth_mhz: float
    is_by_the_bit = False

    def loss(self, sinr: Real, rate_mbps: float, bits: int) -> Real:
        return np.where(np.log2(1 + sinr) >= rate_mbps / self.bandwidth_mhz, 0, np.inf)


def _loss(error_rate: Real) -> Real:
    with np.errstate(divide="ignore"):
        return -np.log1p(-error_rate)


def frame_error_rate(model: ErrorModel, sinr: Real, rate_mbps: float, frame_bytes: int) -> Real:
    return -np.expm1(-model.loss(sinr, rate_mbps, 8 * frame_bytes))


def needed_sinr(model: ErrorModel, error_rate: float, rate_mbps: float, frame_bytes: int) -> float:
    """The SINR from which on errors are no more likely than this; infinite if there is none."""
    low_db, high_db = -100.0, 200.0
    for _ in range(4):  # each round gives three more digits
        grid_db = np.linspace(low_db, high_db, 3001)
        errors = frame_error_rate(model, 10 ** (grid_db / 10), rate_mbps, frame_bytes)
        last = np.flatnonzero(errors > error_rate * (1 + 1e-12)).max(initial=0)
        if last == len(grid_db) - 1:
            return math.inf
        low_db, high_db = grid_db[last : last + 2]
    return float(10 ** (high_db / 10))
