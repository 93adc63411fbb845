"""Random channel entries, computed from a key and not drawn in sequence.

An entry depends on its pair's key alone, so it is the same whichever other pairs are looked at,
and in whatever order.
"""

import math

import numpy as np

from emulator.common.arrays import Complex, Ints, Keys, Real
from emulator.common.jit import kernel

# Rays in the sum of sinusoids. Ray n leaves at n / RAYS of a turn and arrives at n * STRIDE / RAYS
# of a turn: a lattice that covers the two angles evenly. A prime count has no opposite rays.
RAYS = 47
STRIDE = 13
_TURNS = 2 * np.pi * np.arange(RAYS + 1) / RAYS
_RAY_TABLE = np.array([f(m * _TURNS) for m in (1, STRIDE) for f in (np.cos, np.sin)])
# Each entry starts up to this many wavelengths along each path, which sets its rays' phases.
HEAD_START = 65536.0

SPAN = 16.0
HALVINGS = 10  # down to 1/64 of the correlation distance; straight lines from there
_RHO = np.exp(-SPAN / 2.0 ** np.arange(1, HALVINGS + 1))  # between a midpoint and either end
_BRIDGE = np.array([_RHO / (1 + _RHO**2), np.sqrt((1 - _RHO**2) / (1 + _RHO**2))])

# Taylor series of cos(pi x) and sin(pi x) / x in x^2, highest term first: 1e-9 for |x| <= 1/2.
_COS = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(7, -1, -1))
_SIN = tuple(
    (-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(6, -1, -1)
)


@kernel
def _mix(key: np.uint64, counter: int) -> np.uint64:
    """The SplitMix64 generator, started at `key` and read at position `counter`."""
    z = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _uniform(key: np.uint64, counter: int) -> float:
    """In (0, 1)."""
    return (float(np.int64(_mix(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def _phasor(turns: float) -> tuple[float, float]:
    """Cosine and sine of 2 pi turns, with no branch or call, so that loops over it vectorise."""
    x = turns - np.floor(turns + 0.5)
    square = x * x
    cos = ((_COS[0] * square + _COS[1]) * square + _COS[2]) * square + _COS[3]
    cos = (((cos * square + _COS[4]) * square + _COS[5]) * square + _COS[6]) * square + _COS[7]
    sin = ((_SIN[0] * square + _SIN[1]) * square + _SIN[2]) * square + _SIN[3]
    sin = (((sin * square + _SIN[4]) * square + _SIN[5]) * square + _SIN[6]) * x
    return cos * cos - sin * sin, 2 * sin * cos


@kernel
def gaussians(keys: Keys, draw: int, entries: int) -> Complex:
    """Independent CN(0, 1) values, (P, entries), new for each `draw`."""
    out = np.empty((len(keys), entries), np.complex128)
    for pair in range(len(keys)):
        key = _mix(keys[pair], draw)
        for entry in range(entries):
            radius = math.sqrt(-math.log(_uniform(key, 2 * entry)))
            cos, sin = _phasor(_uniform(key, 2 * entry + 1))
            out[pair, entry] = complex(radius * cos, radius * sin)
    return out


@kernel
def two_rings(keys: Keys, tx_path: Real, rx_path: Real, entries: int) -> Complex:
    """Unit-power fading between two rings of scatterers, (P, entries).

        h = sum_n exp(2 pi j (s_tx cos a_n + s_rx cos b_n + phase)) / sqrt(RAYS)

    tx_path, rx_path: (P,), the distances s that the two ends have travelled, in wavelengths.
    Each entry turns both rings by its own random angles, so entries are independent over time too.
    """
    out = np.empty((len(keys), entries), np.complex128)
    cos, sin = np.empty(RAYS + 1), np.empty(RAYS + 1)
    for pair in range(len(keys)):
        for entry in range(entries):
            key = _mix(keys[pair], entry)
            tx = tx_path[pair] + HEAD_START * _uniform(key, 0)
            rx = rx_path[pair] + HEAD_START * _uniform(key, 1)
            tx_cos, tx_sin = _phasor(_uniform(key, 2))
            rx_cos, rx_sin = _phasor(_uniform(key, 3))
            phase = _uniform(key, 4)
            # This loop vectorises because it sums nothing, and one spare ray fills its last lane.
            for ray in range(RAYS + 1):
                leaving = tx_cos * _RAY_TABLE[0, ray] - tx_sin * _RAY_TABLE[1, ray]
                arriving = rx_cos * _RAY_TABLE[2, ray] - rx_sin * _RAY_TABLE[3, ray]
                cos[ray], sin[ray] = _phasor(tx * leaving + rx * arriving + phase)
            real, imag = 0.0, 0.0
            for ray in range(RAYS):
                real += cos[ray]
                imag += sin[ray]
            out[pair, entry] = complex(real / math.sqrt(RAYS), imag / math.sqrt(RAYS))
    return out


@kernel
def _normal(key: np.uint64, counter: int) -> float:
    radius = math.sqrt(-2 * math.log(_uniform(key, 2 * counter)))
    return radius * _phasor(_uniform(key, 2 * counter + 1))[0]


@kernel
def uniforms(keys: Keys, draws: Ints) -> Real:
    """One value in (0, 1) for each key, new for each value of its draw. Both are (P,)."""
    out = np.empty(len(keys))
    for pair in range(len(keys)):
        out[pair] = _uniform(keys[pair], draws[pair])
    return out


@kernel
def gauss_markov(keys: Keys, position: Real) -> Real:
    """A unit Gaussian process for each key, with correlation exp(-|difference in position|).

    It can be read anywhere without walking there. Knots SPAN apart are as good as independent, and
    the midpoint of two known values has a known law, so halving leads to any point.
    """
    out = np.empty(len(keys))
    for pair in range(len(keys)):
        knot = math.floor(position[pair] / SPAN)
        share = position[pair] / SPAN - knot
        key = _mix(keys[pair], 0)
        left, right = _normal(key, knot), _normal(key, knot + 1)
        for level in range(HALVINGS):
            noise = _normal(_mix(keys[pair], level + 1), knot)
            middle = _BRIDGE[0, level] * (left + right) + _BRIDGE[1, level] * noise
            if share < 0.5:
                knot, share, right = 2 * knot, 2 * share, middle
            else:
                knot, share, left = 2 * knot + 1, 2 * share - 1, middle
        out[pair] = left + share * (right - left)
    return out
