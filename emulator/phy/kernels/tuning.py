"""One slot's beams and powers in one call: from rows to lanes, up the stages, and back."""

import math
from collections.abc import Sized

import numpy as np

from emulator.common.arrays import Complex, Ints, Real
from emulator.common.jit import inlined, inner, kernel
from emulator.common.lanes import WIDTH, View, as_lanes, as_numbers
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
    noise: Real,
    free: int,
    threshold: float,
    stages: Real,
    size: Sized,
) -> tuple[int, float, float, int]:
    """As `solvers.Solver` describes. stages: rows of (shape, beta, tolerance)."""
    room = np.empty(WIDTH * room_needed(len(rows), len(size)))
    return _tune(room, rows, mean, place, variance, noise, free, threshold, stages, size)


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
    noise: Real,
    free: int,
    threshold: float,
    stages: Real,
    size: Sized,
) -> tuple[int, float, float, int]:
    links, m = len(rows), len(size)
    problem, point = lay_out(as_lanes(room), links, free, m), as_lanes(room) + room_for(links, m)
    load(problem, point, rows, mean, place, variance, noise, size)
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
    noise: Real,
    size: Sized,
) -> None:
    """A lane with no link gets a sender that nobody hears."""
    links, m = len(rows), len(size)
    entries = 2 * m * m
    for k in range(problem.blocks * WIDTH):
        facts, variables = lane_of(problem.facts, k, FACTS), lane_of(point, k, 2 * m + 1)
        live, row = k < links, min(k, links - 1)
        facts[gradient.LIVE * WIDTH], facts[gradient.FREE * WIDTH] = live, k < problem.free
        facts[gradient.NOISE * WIDTH] = noise[row] if len(noise) else 1.0
        for n in range(2 * m):
            variables[n * WIDTH] = rows[row, field.BEAM + n]
        variables[2 * m * WIDTH] = min(0.0, max(MIN_LOG_POWER, math.log(rows[row, field.POWER])))

        receiver = int(rows[row, field.LINK])
        facts[gradient.OWN_VARIANCE * WIDTH] = variance[receiver, receiver]
        own = as_numbers(mean) + place[receiver, receiver] * entries
        _spread(lane_of(problem.own, k, entries), own, 1.0, size)
        for i in range(links):
            sender, other = int(rows[i, field.LINK]), live and i != k
            lane_of(problem.variance, k, links)[i * WIDTH] = other * variance[sender, receiver]
            found = place[sender, receiver]
            target = lane_of(problem.cross + i * m * m, k, links * entries)
            known = 1.0 if other and found != field.UNKNOWN else 0.0
            _spread(target, as_numbers(mean) + max(0, found) * entries, known, size)


@inlined
def _spread(lane: View, matrix: View, factor: float, size: Sized) -> None:
    for n in range(2 * len(size) * len(size)):
        lane[n * WIDTH] = factor * matrix[n]
