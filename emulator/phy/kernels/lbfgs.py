"""Limited-memory BFGS ascent, projected onto the bounds on power."""

import math
from collections.abc import Sized

import numpy as np

from emulator.common.arrays import Complex, Real
from emulator.common.jit import kernel
from emulator.phy.kernels.gradient import new_workspace, value_and_gradient
from emulator.phy.objective import MIN_LOG_POWER

MEMORY = 6  # pairs of step and gradient change that model the curvature
MAX_MOVE = 1.0  # the furthest that one variable moves in one step
SUFFICIENT_GAIN = 1e-4  # Armijo's constant
MAX_BACKTRACKS = 20


@kernel
def _dot(left: Real, right: Real) -> float:
    """In four running sums, so that an addition need not wait for the one before it."""
    a = b = c = d = 0.0
    whole = len(left) - len(left) % 4
    for n in range(0, whole, 4):
        a += left[n] * right[n]
        b += left[n + 1] * right[n + 1]
        c += left[n + 2] * right[n + 2]
        d += left[n + 3] * right[n + 3]
    for n in range(whole, len(left)):
        a += left[n] * right[n]
    return (a + b) + (c + d)


@kernel
def _add(target: Real, factor: float, source: Real) -> None:
    for n in range(len(target)):
        target[n] += factor * source[n]


@kernel
def _hold_bounds(vector: Real, point: Real, gradient: Real, width: int) -> None:
    """Zero the entries of `vector` for the powers that press against a bound."""
    for n in range(width - 1, len(point), width):
        if (point[n] >= 0 and gradient[n] > 0) or (point[n] <= MIN_LOG_POWER and gradient[n] < 0):
            vector[n] = 0


@kernel
def _apply_curvature(
    direction: Real, steps: Real, changes: Real, curvature: Real, shares: Real, stored: int
) -> None:
    """The two-loop recursion: turn a gradient into a quasi-Newton direction, in place."""
    oldest = max(0, stored - MEMORY)
    for age in range(stored - 1, oldest - 1, -1):
        j = age % MEMORY
        shares[j] = _dot(steps[j], direction) / curvature[j]
        _add(direction, -shares[j], changes[j])
    j = (stored - 1) % MEMORY
    scale = curvature[j] / _dot(changes[j], changes[j])
    for n in range(len(direction)):
        direction[n] *= scale
    for age in range(oldest, stored):
        j = age % MEMORY
        _add(direction, shares[j] - _dot(changes[j], direction) / curvature[j], steps[j])


@kernel
def _ascend(
    variables: Real,
    mean: Complex,
    variance: Real,
    threshold: float,
    stages: Real,
    tolerance: float,
    max_steps: int,
    size: Sized,
) -> Real:
    """Climb each stage in turn, changing `variables` in place. Return SINRs and utilities."""
    links, width = variables.shape
    count = links * width
    work = new_workspace(links, len(size))
    trial_rows, gradient_rows = np.empty((links, width)), np.empty((links, width))
    point, trial = variables.reshape(count), trial_rows.reshape(count)
    trial_gradient = gradient_rows.reshape(count)
    gradient, direction, found = np.empty(count), np.empty(count), np.empty((2, links))
    steps, changes = np.empty((MEMORY, count)), np.empty((MEMORY, count))
    curvature, shares = np.empty(MEMORY), np.empty(MEMORY)

    for stage in range(len(stages)):
        shape, beta = int(stages[stage, 0]), stages[stage, 1]
        value = value_and_gradient(
            variables, mean, variance, threshold, shape, beta, gradient_rows, work, size
        )
        for n in range(count):
            gradient[n] = trial_gradient[n]
        for k in range(links):
            found[0, k], found[1, k] = work.found[0, k], work.found[1, k]
        stored = 0

        for _ in range(max_steps):
            for n in range(count):
                direction[n] = gradient[n]
            _hold_bounds(direction, point, gradient, width)
            if stored:
                _apply_curvature(direction, steps, changes, curvature, shares, stored)
                _hold_bounds(direction, point, gradient, width)
            promise = _dot(direction, gradient)
            if not promise > tolerance:
                break

            furthest = MAX_MOVE
            for n in range(count):
                furthest = max(furthest, abs(direction[n]))
            length = MAX_MOVE / furthest
            gain = 0.0
            for _ in range(MAX_BACKTRACKS):
                for n in range(count):
                    trial[n] = point[n] + length * direction[n]
                for n in range(width - 1, count, width):
                    trial[n] = min(0.0, max(MIN_LOG_POWER, trial[n]))
                gain = -value + value_and_gradient(
                    trial_rows, mean, variance, threshold, shape, beta, gradient_rows, work, size
                )
                if gain >= SUFFICIENT_GAIN * length * promise:
                    break
                # To the top of the parabola through the two values and the slope.
                length *= max(0.1, 0.5 * length * promise / (length * promise - gain))
            if not gain > 0:
                break

            bend = 0.0
            for n in range(count):
                bend += (trial[n] - point[n]) * (gradient[n] - trial_gradient[n])
            if bend > 1e-12:
                j = stored % MEMORY
                for n in range(count):
                    steps[j, n] = trial[n] - point[n]
                    changes[j, n] = gradient[n] - trial_gradient[n]
                _hold_bounds(changes[j], point, gradient, width)
                curvature[j] = _dot(steps[j], changes[j])
                stored += 1
            for n in range(count):
                point[n], gradient[n] = trial[n], trial_gradient[n]
            for k in range(links):
                found[0, k], found[1, k] = work.found[0, k], work.found[1, k]
            value += gain
            if gain < tolerance:
                break
    return found


@kernel
def solve(
    beam: Complex,
    power: Real,
    mean: Complex,
    variance: Real,
    threshold: float,
    stages: Real,
    tolerance: float,
    max_steps: int,
    size: Sized,
) -> tuple[Complex, Real, Real, Real]:
    """New beams and powers, and their SINRs and utilities. stages: rows of (shape, beta)."""
    links, antennas = beam.shape
    variables = np.empty((links, 2 * antennas + 1))
    for i in range(links):
        for a in range(antennas):
            variables[i, a], variables[i, antennas + a] = beam[i, a].real, beam[i, a].imag
        variables[i, -1] = min(0.0, max(MIN_LOG_POWER, math.log(power[i])))
    found = _ascend(variables, mean, variance, threshold, stages, tolerance, max_steps, size)
    beam, power = np.empty((links, antennas), np.complex128), np.empty(links)
    for i in range(links):
        squared = 0.0
        for a in range(2 * antennas):
            squared += variables[i, a] ** 2
        for a in range(antennas):
            beam[i, a] = complex(variables[i, a], variables[i, antennas + a]) * squared**-0.5
        power[i] = math.exp(variables[i, -1])
    return beam, power, found[0], found[1]
