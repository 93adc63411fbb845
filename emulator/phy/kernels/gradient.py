"""The compiled counterpart of `objective.value_and_gradient`, which explains the maths.

Links go in blocks of four, one to a lane, so each step serves four receivers at once. A block's
variables are 2M + 1 lanes: the beam as M complex ones, then the logarithm of the power.
"""

from collections.abc import Sized
from typing import NamedTuple

from emulator.compiled.jit import MATRIX, VECTOR, inlined, inner
from emulator.compiled.lane_maths import exp
from emulator.compiled.lane_views import View, as_complex_lanes, as_lanes, as_numbers, scratch
from emulator.compiled.lanes import (
    WIDTH,
    conj,
    dot_add,
    fma,
    if_less,
    imag,
    lanes,
    larger,
    real,
    sqrt,
    total,
)
from emulator.phy.belief import DEAF
from emulator.phy.kernels.utility import utility

LEAST_SINR = 1e-100  # keeps an empty lane finite

# A block's real lanes in `Problem.facts`. The first five are given, the rest worked out.
LIVE, FREE, NOISE, OWN_VARIANCE, ANTENNAS, POWER, SCALE, SINR, VALUE, SPILL, FACTS = range(11)


class Problem(NamedTuple):
    """K links in B blocks, and room for what is worked out. All are views of lanes."""

    links: int
    blocks: int
    free: int  # the first so many links may change
    facts: View  # (B, FACTS)
    variance: View  # (B, K): from each sender, but zero from a receiver's own
    cross: View  # (B, K, M, M) complex: the mean channel, likewise
    own: View  # (B, M, M) complex
    weight: View  # (B, M) complex: sqrt(power) * beam
    by_weight: View  # (B, M) complex
    heard: View  # (B, K, M) complex
    harm: View  # (B, M, M) complex: slope * G_k


@inlined
def room_for(links: int, m: int) -> int:
    """How many lanes `lay_out` takes."""
    return (links + WIDTH - 1) // WIDTH * (FACTS + links + 2 * (links + 2) * (m * m + m))


@inlined
def lay_out(room: View, links: int, free: int, m: int) -> Problem:
    blocks = (links + WIDTH - 1) // WIDTH
    variance = room + blocks * FACTS
    cross = as_complex_lanes(variance + blocks * links)
    own = cross + blocks * links * m * m
    weight = own + blocks * m * m
    heard = weight + 2 * blocks * m
    harm = heard + blocks * links * m
    return Problem(
        links, blocks, free, room, variance, cross, own, weight, weight + blocks * m, heard, harm
    )


@inlined
def lane_of(view: View, link: int, block_lanes: int) -> View:
    """One link's numbers in blocks of so many real lanes. They are WIDTH apart."""
    return as_numbers(as_lanes(view) + (link >> 2) * block_lanes) + (link & 3)


@inner
def evaluate(
    variables: View,
    problem: Problem,
    threshold: float,
    shape: int,
    beta: float,
    size: Sized,
) -> float:
    """Return the summed utility, and fill each block's SINR and VALUE."""
    m = len(size)
    for block in range(problem.blocks):
        _weigh(
            variables + block * (2 * m + 1),
            problem.weight + block * m,
            problem.facts + block * FACTS,
            m,
        )
    value = lanes(0.0)
    for block in range(problem.blocks):
        value += _receive(problem, block, threshold, shape, beta, m)
    return float(total(value))


@inner
def differentiate(gradient: View, problem: Problem, size: Sized) -> None:
    """At the point evaluated last. It is apart, as a step that is refused or final needs none."""
    m = len(size)
    for link in range(problem.free):
        _add_harm_done(problem, link, m)
    for block in range(problem.blocks):
        _to_variables(gradient + block * (2 * m + 1), problem, block, m)


@inlined
def _weigh(variables: View, weight: View, facts: View, m: int) -> None:
    beam, squared = as_complex_lanes(variables), lanes(0.0)
    for a in range(m):
        squared = dot_add(beam[a], beam[a], squared)
    facts[POWER] = power = exp(variables[2 * m])
    facts[SCALE] = scale = sqrt(power / squared)
    for a in range(m):
        weight[a] = scale * beam[a]


@inlined
def _multiply(product: View, matrix: View, vector: View, m: int) -> None:
    for a in range(m):
        entry = matrix[a * m] * vector[0]
        for b in range(1, m):
            entry = fma(matrix[a * m + b], vector[b], entry)
        product[a] = entry


@inlined
def _add_adjoint(target: View, matrix: View, vector: View, m: int) -> None:
    """target += matrix^H vector."""
    for a in range(m):
        for b in range(m):
            target[b] = fma(conj(matrix[a * m + b]), vector[a], target[b])


@inlined
def _invert(q: View, m: int) -> None:
    """Gauss-Jordan in place. Q is positive definite, so it needs no pivoting."""
    for c in range(m):
        pivot = 1 / real(q[c * m + c])
        q[c * m + c] = lanes(1 + 0j)
        for b in range(m):
            q[c * m + b] = pivot * q[c * m + b]
        for a in range(m):
            if a != c:
                factor = -q[a * m + c]
                q[a * m + c] = lanes(0j)
                for b in range(m):
                    q[a * m + b] = fma(factor, q[c * m + b], q[a * m + b])


@inlined
def _covariance(q: View, problem: Problem, block: int, m: int) -> View:
    """Fill Q for a block's receivers, and what they hear of each sender. Returns the floor."""
    first, floor = block * problem.links, problem.facts[block * FACTS + NOISE]
    weight = scratch(VECTOR)
    for i in range(problem.links):
        sent = lane_of(problem.weight, i, 2 * m)
        for a in range(m):
            weight[a] = lanes(complex(sent[2 * a * WIDTH], sent[(2 * a + 1) * WIDTH]))
        _multiply(problem.heard + (first + i) * m, problem.cross + (first + i) * m * m, weight, m)
        floor = fma(
            lane_of(problem.facts, i, FACTS)[POWER * WIDTH], problem.variance[first + i], floor
        )
    for a in range(m):
        noise = if_less(a, problem.facts[block * FACTS + ANTENNAS], floor, DEAF)
        for b in range(m):
            q[a * m + b] = noise * (1 + 0j) if a == b else lanes(0j)
    for i in range(problem.links):
        heard = problem.heard + (first + i) * m
        for a in range(m):
            for b in range(m):
                if b <= a:
                    q[a * m + b] = fma(heard[a], conj(heard[b]), q[a * m + b])
    for a in range(m):
        for b in range(m):
            if b > a:
                q[a * m + b] = conj(q[b * m + a])
    return floor


@inlined
def _receive(
    problem: Problem, block: int, threshold: float, shape: int, beta: float, m: int
) -> View:
    """A block's utilities, their gradient by its own weights, and `harm` for that by others."""
    facts, own = problem.facts + block * FACTS, problem.own + block * m * m
    weight, by_weight = problem.weight + block * m, problem.by_weight + block * m
    inverse, signal, combiner = scratch(MATRIX), scratch(VECTOR), scratch(VECTOR)
    floor = _covariance(inverse, problem, block, m)
    _invert(inverse, m)
    _multiply(signal, own, weight, m)
    _multiply(combiner, inverse, signal, m)
    known, trace = lanes(0.0), lanes(0.0)
    for a in range(m):
        known = dot_add(signal[a], combiner[a], known)
        trace += real(inverse[a * m + a])
    own_error = facts[POWER] * facts[OWN_VARIANCE]
    sinr = larger(fma(own_error, trace, known), LEAST_SINR)
    value, slope, by_unknown, by_floor = utility(
        sinr, own_error * trace, floor, facts[ANTENNAS], threshold, shape, beta
    )
    live = facts[LIVE]
    slope, trace_slope = live * slope, live * (slope + by_unknown)
    facts[SINR], facts[VALUE] = sinr, value

    for a in range(m):
        signal[a] = slope * combiner[a]
        by_weight[a] = (trace_slope * trace * facts[OWN_VARIANCE]) * weight[a]
    _add_adjoint(by_weight, own, signal, m)
    harm, spill = problem.harm + block * m * m, live * by_floor
    for a in range(m):
        for b in range(m):
            if b <= a:
                square = lanes(0j)
                for c in range(m):
                    square = fma(inverse[a * m + c], inverse[c * m + b], square)
                entry = fma(signal[a], conj(combiner[b]), (trace_slope * own_error) * square)
                harm[b * m + a], harm[a * m + b] = conj(entry), entry
        spill -= real(harm[a * m + a])
    facts[SPILL] = spill
    return live * value


@inlined
def _add_harm_done(problem: Problem, i: int, m: int) -> None:
    """Add to sender i's gradient what it costs all other receivers."""
    cost, felt, spill = scratch(VECTOR), scratch(VECTOR), lanes(0.0)
    for a in range(m):
        cost[a] = lanes(0j)
    for block in range(problem.blocks):
        pair = block * problem.links + i
        _multiply(felt, problem.harm + block * m * m, problem.heard + pair * m, m)
        _add_adjoint(cost, problem.cross + pair * m * m, felt, m)
        spill = fma(problem.variance[pair], problem.facts[block * FACTS + SPILL], spill)
    weight, by_weight = lane_of(problem.weight, i, 2 * m), lane_of(problem.by_weight, i, 2 * m)
    spilled = total(spill)
    for a in range(m):
        n = 2 * a * WIDTH
        by_weight[n] += spilled * weight[n] - total(real(cost[a]))
        by_weight[n + WIDTH] += spilled * weight[n + WIDTH] - total(imag(cost[a]))


@inlined
def _to_variables(gradient: View, problem: Problem, block: int, m: int) -> None:
    """Along the beam only the power matters, and across it only the direction."""
    facts = problem.facts + block * FACTS
    weight, by_weight = problem.weight + block * m, problem.by_weight + block * m
    along = lanes(0.0)
    for a in range(m):
        along = dot_add(weight[a], by_weight[a], along)
    share, scale = -along / facts[POWER], 2 * facts[SCALE] * facts[FREE]
    for a in range(m):
        as_complex_lanes(gradient)[a] = scale * fma(share, weight[a], by_weight[a])
    gradient[2 * m] = along * facts[FREE]
