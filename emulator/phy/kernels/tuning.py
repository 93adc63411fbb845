"""One slot's beams and powers in one call: from rows to lanes, up the stages, and back."""

import math
from collections.abc import Sized

import numpy as np

from emulator.common.arrays import Complex, Ints, Real
from emulator.compiled.jit import inlined, inner, kernel
from emulator.compiled.lane_views import View, as_lanes, as_numbers
from emulator.compiled.lanes import WIDTH, Lanes, gathered, if_less, lanes
from emulator.phy import field
from emulator.phy.belief import THRESHOLD_TOLERANCE
from emulator.phy.kernels import gradient
from emulator.phy.kernels.gradient import FACTS, Problem, lane_of, lay_out, room_for
from emulator.phy.kernels.lbfgs import VECTORS, ascend
from emulator.phy.objective import MIN_LOG_POWER


@kernel
def tune(
    rows: Real,
    mean: Complex,
    place: Ints,
    variance: Real,
    antennas: Ints,
    noise: Real,
    free: int,
    threshold: float,
    stages: Real,
    size: Sized,
) -> tuple[int, float, float, int]:
    """As `solvers.Solver` describes. stages: rows of (shape, beta, tolerance)."""
    room = np.empty(WIDTH * room_needed(len(rows), len(size)))
    return _tune(room, rows, mean, place, variance, antennas, noise, free, threshold, stages, size)


@inner
def room_needed(links: int, m: int) -> int:
    return room_for(links, m) + VECTORS * ((links + WIDTH - 1) // WIDTH) * (2 * m + 1)


@inner
def _tune(
    room: Real,
    rows: Real,
    mean: Complex,
    place: Ints,
    variance: Real,
    antennas: Ints,
    noise: Real,
    free: int,
    threshold: float,
    stages: Real,
    size: Sized,
) -> tuple[int, float, float, int]:
    links, m = len(rows), len(size)
    problem, point = lay_out(as_lanes(room), links, free, m), as_lanes(room) + room_for(links, m)
    load(problem, point, rows, mean, place, variance, antennas, noise, size)
    evaluations = 0
    for stage in range(len(stages)):
        evaluations += ascend(
            point,
            problem,
            threshold,
            int(stages[stage, 0]),
            stages[stage, 1],
            stages[stage, 2],
            size,
        )

    short, utility, power = 0, 0.0, 0.0
    for k in range(links):
        facts, variables = lane_of(problem.facts, k, FACTS), lane_of(point, k, 2 * m + 1)
        rows[k, field.POWER] = sent = min(1.0, facts[gradient.POWER * WIDTH])
        rows[k, field.SINR] = sinr = facts[gradient.SINR * WIDTH]
        rows[k, field.UTILITY] = value = facts[gradient.VALUE * WIDTH]
        per_length = facts[gradient.SCALE * WIDTH] / math.sqrt(sent)
        for n in range(2 * m):
            rows[k, field.BEAM + n] = per_length * variables[n * WIDTH]
        short += sinr < threshold * (1 - THRESHOLD_TOLERANCE)
        utility, power = utility + value, power + sent
    return short, utility, power, evaluations


@inner
def load(
    problem: Problem,
    point: View,
    rows: Real,
    mean: Complex,
    place: Ints,
    variance: Real,
    antennas: Ints,
    noise: Real,
    size: Sized,
) -> None:
    """A lane with no link repeats the last one, but counts for nothing and is never heard."""
    links, m = len(rows), len(size)
    for k in range(problem.blocks * WIDTH):
        facts, variables = lane_of(problem.facts, k, FACTS), lane_of(point, k, 2 * m + 1)
        row = min(k, links - 1)
        facts[gradient.LIVE * WIDTH], facts[gradient.FREE * WIDTH] = k < links, k < problem.free
        facts[gradient.NOISE * WIDTH] = noise[row] if len(noise) else 1.0
        facts[gradient.ANTENNAS * WIDTH] = antennas[int(rows[row, field.LINK])]
        for n in range(2 * m):
            variables[n * WIDTH] = rows[row, field.BEAM + n]
        variables[2 * m * WIDTH] = min(0.0, max(MIN_LOG_POWER, math.log(rows[row, field.POWER])))

    for block in range(problem.blocks):
        first = block * WIDTH
        w, x = int(rows[first, field.LINK]), int(rows[min(first + 1, links - 1), field.LINK])
        y = int(rows[min(first + 2, links - 1), field.LINK])
        z = int(rows[min(first + 3, links - 1), field.LINK])
        own = gathered(variance[w, w], variance[x, x], variance[y, y], variance[z, z])
        problem.facts[block * FACTS + gradient.OWN_VARIANCE] = own
        places = (place[w, w], place[x, x], place[y, y], place[z, z])
        _gather(problem.own + block * m * m, as_numbers(mean), places, lanes(1.0), m)
        for i in range(links):
            sender, pair = int(rows[i, field.LINK]), block * links + i
            other = gathered(i != first, i != first + 1, i != first + 2, i != first + 3)
            spread = gathered(
                variance[sender, w], variance[sender, x], variance[sender, y], variance[sender, z]
            )
            problem.variance[pair] = other * spread
            places = (place[sender, w], place[sender, x], place[sender, y], place[sender, z])
            _gather(problem.cross + pair * m * m, as_numbers(mean), places, other, m)


@inlined
def _gather(
    target: View, mean: View, places: tuple[int, int, int, int], factor: Lanes, m: int
) -> None:
    """Four matrices, one to a lane, times `factor`. An unknown one is zero."""
    count = 2 * m * m
    factor = if_less(gathered(places[0], places[1], places[2], places[3]), 0.0, 0.0, factor)
    w, x = mean + max(0, places[0]) * count, mean + max(0, places[1]) * count
    y, z = mean + max(0, places[2]) * count, mean + max(0, places[3]) * count
    for n in range(count):
        as_lanes(target)[n] = factor * gathered(w[n], x[n], y[n], z[n])
