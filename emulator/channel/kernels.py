"""Random channel entries, computed from a key and not drawn in sequence.

An entry depends on its pair's key alone, so it is the same whichever other pairs are looked at,
and in whatever order.
"""

import math

import numpy as np

from emulator.common.arrays import Complex, Ints, Keys, Real
from emulator.compiled.hashing import mix, uniform
from emulator.compiled.jit import MATRIX, inlined, inner, kernel
from emulator.compiled.lane_maths import log, one_half_phasor, phasor
from emulator.compiled.lane_views import View, as_complex_numbers, as_lanes, as_numbers, scratch
from emulator.compiled.lanes import WIDTH, imag, real, sqrt
from emulator.compiled.scalars import multiply_add

BATCH = MATRIX  # entries that are drawn in one go
_BLOCKS = BATCH // WIDTH

# Rays in the sum of sinusoids. Ray n leaves at n / RAYS of a turn and arrives at n * STRIDE / RAYS
# of a turn: a lattice that covers the two angles evenly. A prime count has no opposite rays.
RAYS = 47
STRIDE = 13
_LEAVING, _ARRIVING = (np.exp(-2j * np.pi * m * np.arange(RAYS) / RAYS) for m in (1, STRIDE))
# Each entry starts up to this many wavelengths along each path, which sets its rays' phases.
HEAD_START = 65536.0
_RING_BATCH = 32
_RING_ROWS = 7 * _RING_BATCH // (2 * WIDTH)  # of scratch space

SPAN = 16.0
HALVINGS = 10  # down to 1/64 of the correlation distance; straight lines from there
_FINE = 2**HALVINGS / SPAN
_PAIRS = 32  # that are worked out together
_PAIR_ROOM = _PAIRS // WIDTH  # of scratch space, for two numbers each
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
    # Each row has a number for each entry of a batch.
    rows, own_keys = as_numbers(scratch(_RING_ROWS)), np.zeros(_RING_BATCH, np.uint64)
    tx_m, rx_m, tx_turn, rx_turn = (
        rows,
        rows + _RING_BATCH,
        rows + 2 * _RING_BATCH,
        rows + 3 * _RING_BATCH,
    )
    phase, squares, products = (
        rows + 4 * _RING_BATCH,
        rows + 5 * _RING_BATCH,
        rows + 6 * _RING_BATCH,
    )
    pair, entry = 0, -1
    for first in range(0, out.size, _RING_BATCH):
        for n in range(_RING_BATCH):
            if first + n < out.size:  # else it repeats the last entry
                pair, entry = (pair, entry + 1) if entry + 1 < entries else (pair + 1, 0)
            own_keys[n], tx_m[n], rx_m[n] = (
                mix(keys[pair], entry * stride),
                tx_path[pair],
                rx_path[pair],
            )
        for n in range(_RING_BATCH):
            key = own_keys[n]
            tx_m[n] += HEAD_START * uniform(key, 0)
            rx_m[n] += HEAD_START * uniform(key, 1)
            tx_turn[n], rx_turn[n], phase[n] = uniform(key, 2), uniform(key, 3), uniform(key, 4)
            squares[n] = products[n] = 0.0
        for path, turn in ((tx_m, tx_turn), (rx_m, rx_turn)):  # to real and imaginary parts
            for block in range(_RING_BATCH // WIDTH):
                turned = as_lanes(path)[block] * phasor(as_lanes(turn)[block])
                as_lanes(path)[block], as_lanes(turn)[block] = real(turned), imag(turned)
        for ray in range(RAYS):  # the angles are doubled once, after the sum
            leaving, arriving = _LEAVING[ray], _ARRIVING[ray]
            for n in range(_RING_BATCH):
                turns = multiply_add(rx_m[n], arriving.real, phase[n])
                turns = multiply_add(rx_turn[n], arriving.imag, turns)
                turns = multiply_add(tx_m[n], leaving.real, turns)
                cos, sin = one_half_phasor(multiply_add(tx_turn[n], leaving.imag, turns))
                squares[n] = multiply_add(sin, sin, squares[n])
                products[n] = multiply_add(sin, cos, products[n])
        target, scale = as_complex_numbers(out) + first, 1 / math.sqrt(RAYS)
        for n in range(min(_RING_BATCH, out.size - first)):
            target[n] = complex((RAYS - 2 * squares[n]) * scale, 2 * products[n] * scale)
    return out


@kernel
def gauss_markov(keys: Keys, position: Real) -> Real:
    """A unit Gaussian process for each key, with correlation exp(-|difference in position|).

    It can be read anywhere without walking there. Knots SPAN apart are as good as independent, and
    the midpoint of two known values has a known law, so halving leads to any point.
    """
    out = np.empty(len(keys))
    own_keys, finest = np.zeros(_PAIRS, np.uint64), np.zeros(_PAIRS, np.int64)
    left, right = as_numbers(scratch(_PAIR_ROOM)), as_numbers(scratch(_PAIR_ROOM))
    draws = as_numbers(scratch(_PAIR_ROOM))
    for first in range(0, len(keys), _PAIRS):
        count = min(_PAIRS, len(keys) - first)
        for n in range(count):
            own_keys[n], finest[n] = keys[first + n], math.floor(position[first + n] * _FINE)
        _draw_knots(left, own_keys, 0, finest, HALVINGS, 0)
        _draw_knots(right, own_keys, 0, finest, HALVINGS, 1)
        for level in range(HALVINGS):
            _draw_knots(draws, own_keys, level + 1, finest, HALVINGS - level, 0)
            for n in range(_PAIRS):
                middle = _BRIDGE[0, level] * (left[n] + right[n]) + _BRIDGE[1, level] * draws[n]
                is_beyond = finest[n] >> HALVINGS - level - 1 & 1
                left[n], right[n] = (middle, right[n]) if is_beyond else (left[n], middle)
        for n in range(count):
            share = position[first + n] * _FINE - finest[n]
            out[first + n] = math.sqrt(2) * (left[n] + share * (right[n] - left[n]))
    return out


@inlined
def _draw_knots(values: View, keys: Keys, level: int, finest: Ints, shift: int, later: int) -> None:
    """N(0, 1/2) values, by Box and Muller. `values` has room for twice as many."""
    turns = values + _PAIRS
    for n in range(_PAIRS):
        key, knot = mix(keys[n], level), (finest[n] >> shift) + later
        values[n], turns[n] = uniform(key, 2 * knot), uniform(key, 2 * knot + 1)
    radius, angle = as_lanes(values), as_lanes(turns)
    for block in range(_PAIRS // WIDTH):
        radius[block] = sqrt(-log(radius[block]))
    for block in range(_PAIRS // WIDTH):
        radius[block] = radius[block] * real(phasor(angle[block]))
