"""Random channel entries, computed from a key and not drawn in sequence.

An entry depends on its pair's key alone, so it is the same whichever other pairs are looked at,
and in whatever order.
"""

import math

import numpy as np

from emulator.common.arrays import Complex, Keys, Real
from emulator.compiled.hashing import mix, uniform
from emulator.compiled.jit import MATRIX, inlined, inner, kernel
from emulator.compiled.lane_maths import half_phasor, log, phasor
from emulator.compiled.lane_views import View, as_complex_numbers, as_lanes, as_numbers, scratch
from emulator.compiled.lanes import WIDTH, dot_add, fma, joined, lanes, sqrt

BATCH = MATRIX  # entries that are drawn in one go
_BLOCKS = BATCH // WIDTH

# Rays in the sum of sinusoids. Ray n leaves at n / RAYS of a turn and arrives at n * STRIDE / RAYS
# of a turn: a lattice that covers the two angles evenly. A prime count has no opposite rays.
RAYS = 47
STRIDE = 13
_LEAVING, _ARRIVING = (np.exp(-2j * np.pi * m * np.arange(RAYS) / RAYS) for m in (1, STRIDE))
# Each entry starts up to this many wavelengths along each path, which sets its rays' phases.
HEAD_START = 65536.0

SPAN = 16.0
HALVINGS = 10  # down to 1/64 of the correlation distance; straight lines from there
_KNOTS, _FINE = HALVINGS + 2, 2**HALVINGS / SPAN  # draws for one value, in whole blocks of lanes
_RHO = np.exp(-SPAN / 2.0 ** np.arange(1, HALVINGS + 1))  # between a midpoint and either end
_BRIDGE = np.array([_RHO / (1 + _RHO**2), np.sqrt((1 - _RHO**2) / (1 + _RHO**2))])


@inlined
def _put_draw(draws: View, n: int, key: np.uint64, counter: int) -> None:
    """Entry n of complex lanes gets the two uniform values that `_to_gaussians` needs."""
    first = as_numbers(draws) + (2 * (n & -WIDTH) + (n & WIDTH - 1))
    first[0], first[WIDTH] = uniform(key, 2 * counter), uniform(key, 2 * counter + 1)


@inner
def _to_gaussians(draws: View, count: int) -> None:
    """Box and Muller's CN(0, 1) values, in place. Two short loops overlap better than one long."""
    parts = as_lanes(draws)
    for block in range(count):
        parts[2 * block] = sqrt(-log(parts[2 * block]))
    for block in range(count):
        draws[block] = parts[2 * block] * phasor(parts[2 * block + 1])


@inlined
def _entry(values: View, n: int) -> complex:
    first = as_numbers(values) + (2 * (n & -WIDTH) + (n & WIDTH - 1))
    return complex(first[0], first[WIDTH])


@kernel
def gaussians(keys: Keys, draw: int, entries: int) -> Complex:
    """Independent CN(0, 1) values, (P, entries), new for each `draw`."""
    out, draws = np.empty((len(keys), entries), np.complex128), scratch(_BLOCKS)
    pairs = BATCH // entries
    for first in range(0, len(keys), pairs):
        count = min(pairs, len(keys) - first)
        for pair in range(count):
            key = mix(keys[first + pair], draw)
            for entry in range(entries):
                _put_draw(draws, pair * entries + entry, key, entry)
        for spare in range(count * entries, count * entries + WIDTH - 1 & -WIDTH):
            _put_draw(draws, spare, key, 0)
        _to_gaussians(draws, (count * entries + WIDTH - 1) // WIDTH)
        target = as_complex_numbers(out) + first * entries
        for n in range(count * entries):
            target[n] = _entry(draws, n)
    return out


@kernel
def two_rings(keys: Keys, tx_path: Real, rx_path: Real, entries: int, stride: int) -> Complex:
    """Unit-power fading between two rings of scatterers, (P, entries).

        h = sum_n exp(2 pi j (s_tx cos a_n + s_rx cos b_n + phase)) / sqrt(RAYS)

    tx_path, rx_path: (P,), the distances s that the two ends have travelled, in wavelengths.
    Each entry turns both rings by its own random angles, so entries are independent over time too.
    stride: entry n here is entry n x stride of the pair, so that M gives a matrix's first column.
    """
    out = np.empty((len(keys), entries), np.complex128)
    drawn, turns, summed = as_lanes(scratch(3)), as_lanes(scratch(RAYS)), scratch(1)
    pair, entry = 0, -1
    for first in range(0, out.size, WIDTH):
        for lane in range(WIDTH):
            if first + lane < out.size:  # else the lane repeats the last entry
                pair, entry = (pair, entry + 1) if entry + 1 < entries else (pair + 1, 0)
            key, numbers = mix(keys[pair], entry * stride), as_numbers(drawn) + lane
            numbers[0] = tx_path[pair] + HEAD_START * uniform(key, 0)
            numbers[WIDTH] = rx_path[pair] + HEAD_START * uniform(key, 1)
            for n in range(2, 5):
                numbers[n * WIDTH] = uniform(key, n)
        tx, rx, phase = drawn[0] * phasor(drawn[2]), drawn[1] * phasor(drawn[3]), drawn[4]
        for ray in range(RAYS):
            arriving = dot_add(rx, _ARRIVING[ray], phase)
            turns[ray] = dot_add(tx, _LEAVING[ray], arriving)
        squares, products = lanes(0.0), lanes(0.0)  # the angles are doubled once, after the sum
        for ray in range(RAYS):
            cos, sin = half_phasor(turns[ray])
            squares, products = fma(sin, sin, squares), fma(sin, cos, products)
        summed[0] = joined(RAYS - 2 * squares, 2 * products) * (1 / math.sqrt(RAYS))
        for lane in range(min(WIDTH, out.size - first)):
            as_complex_numbers(out)[first + lane] = _entry(summed, lane)
    return out


@kernel
def gauss_markov(keys: Keys, position: Real) -> Real:
    """A unit Gaussian process for each key, with correlation exp(-|difference in position|).

    It can be read anywhere without walking there. Knots SPAN apart are as good as independent, and
    the midpoint of two known values has a known law, so halving leads to any point.
    """
    out, draws = np.empty(len(keys)), scratch(_BLOCKS)
    for first in range(0, len(keys), BATCH // _KNOTS):
        pairs = range(first, min(len(keys), first + BATCH // _KNOTS))
        for pair in pairs:
            finest = math.floor(position[pair] * _FINE)
            own = draws + (pair - first) * (_KNOTS // WIDTH)
            for end in range(2):
                _put_draw(own, HALVINGS + end, mix(keys[pair], 0), (finest >> HALVINGS) + end)
            for level in range(HALVINGS):
                _put_draw(own, level, mix(keys[pair], level + 1), finest >> HALVINGS - level)
        _to_gaussians(draws, len(pairs) * _KNOTS // WIDTH)
        for pair in pairs:
            out[pair] = _bridge(draws + (pair - first) * (_KNOTS // WIDTH), position[pair] * _FINE)
    return out


@inlined
def _bridge(draws: View, place: float) -> float:
    """place: in the finest steps. No branch picks a half: it could not be predicted."""
    finest = math.floor(place)
    left, right = _entry(draws, HALVINGS).real, _entry(draws, HALVINGS + 1).real
    for level in range(HALVINGS):
        middle = _BRIDGE[0, level] * (left + right) + _BRIDGE[1, level] * _entry(draws, level).real
        beyond = float(finest >> HALVINGS - level - 1 & 1)
        left, right = beyond * middle + (1 - beyond) * left, beyond * right + (1 - beyond) * middle
    return math.sqrt(2) * (left + (place - finest) * (right - left))
