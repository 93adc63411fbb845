"""Picking a slot's rows for the solver, and putting them back."""

import numpy as np

from emulator.common.arrays import Ints, Real
from emulator.compiled.jit import kernel
from emulator.phy.belief import THRESHOLD_TOLERANCE
from emulator.phy.field import LINK, POWER, SINR, UTILITY


@kernel
def neighbourhood(rows: Real, coupling: Real, heard: Real, size: int) -> tuple[Ints, Real]:
    """The `size` rows of most coupling, strongest first, and the noise that the rest make for them.

    coupling: (L,), of each link with the one in the middle.
    heard: (L, L), the mean gain into link k from link i at [k, i].
    """
    near, strength = np.zeros(size + 1, np.int64), np.empty(size + 1)
    links, power = np.empty(len(rows), np.int64), np.empty(len(rows))
    for row in range(len(rows)):
        links[row], power[row] = rows[row, LINK], rows[row, POWER]
        rank, value = min(row, size), coupling[links[row]]
        while rank and strength[rank - 1] < value:
            near[rank], strength[rank] = near[rank - 1], strength[rank - 1]
            rank -= 1
        near[rank], strength[rank] = row, value
    noise = np.empty(size)
    for n in range(size):
        power[near[n]] = 0
    for n in range(size):
        gains, floor = heard[links[near[n]]], 1.0
        for row in range(len(rows)):
            floor += power[row] * gains[links[row]]
        noise[n] = floor
    return near[:size], noise


@kernel
def put_back(rows: Real, near: Ints, part: Real, threshold: float) -> tuple[int, float, float, int]:
    """Replace these rows by `part`, and return the slot's `Totals`."""
    for n in range(len(near)):
        for column in range(rows.shape[1]):
            rows[near[n], column] = part[n, column]
    short, utility, power = 0, 0.0, 0.0
    for row in range(len(rows)):
        short += rows[row, SINR] < threshold * (1 - THRESHOLD_TOLERANCE)
        utility, power = utility + rows[row, UTILITY], power + rows[row, POWER]
    return short, utility, power, 0


@kernel
def with_newcomer(rows: Real, at_full_power: Real, link: int) -> Real:
    """It starts with the least margin that the others have over what they need alone."""
    joined, level = np.empty((len(rows) + 1, rows.shape[1])), np.inf
    for row in range(len(rows)):
        level = min(level, rows[row, POWER] * at_full_power[int(rows[row, LINK]), SINR])
    for column in range(rows.shape[1]):
        for row in range(len(rows)):
            joined[row, column] = rows[row, column]
        joined[-1, column] = at_full_power[link, column]
    joined[-1, POWER] = min(1.0, level / at_full_power[link, SINR])
    return joined
