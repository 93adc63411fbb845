"""Limited-memory BFGS ascent, projected onto the bounds on power. Vectors are views of lanes."""

from collections.abc import Sized

from emulator.compiled.jit import inlined, inner
from emulator.compiled.lane_views import View, as_lanes, as_numbers, scratch
from emulator.compiled.lanes import WIDTH, fma, if_less, lanes, larger, smaller, total
from emulator.phy.kernels.gradient import Problem, differentiate, evaluate
from emulator.phy.objective import MAX_STEPS, MIN_LOG_POWER

MEMORY = 6  # pairs of step and gradient change that model the curvature
MAX_MOVE = 1.0  # the furthest that one variable moves in one step
FIRST_MOVE = 0.5  # and in the first, when nothing is known of the curvature
SUFFICIENT_GAIN = 1e-4  # Armijo's constant
MAX_BACKTRACKS = 20
VECTORS = 5 + 2 * MEMORY  # that `ascend` needs room for, the point included


@inlined
def _dot(left: View, right: View, count: int) -> float:
    even, odd = lanes(0.0), lanes(0.0)  # so that an addition need not wait for the one before it
    for n in range(count // 2):
        even = fma(left[2 * n], right[2 * n], even)
        odd = fma(left[2 * n + 1], right[2 * n + 1], odd)
    if count % 2:
        even = fma(left[count - 1], right[count - 1], even)
    return float(total(even + odd))


@inlined
def _add(target: View, start: View, factor: float, change: View, count: int) -> None:
    for n in range(count):
        target[n] = fma(factor, change[n], start[n])


@inlined
def _hold_bounds(vector: View, point: View, gradient: View, count: int, width: int) -> None:
    """Zero the entries of `vector` for the powers that press against a bound."""
    for n in range(width - 1, count, width):
        room = if_less(gradient[n], 0.0, point[n] - MIN_LOG_POWER, -point[n])
        vector[n] = if_less(0.0, room, vector[n], 0.0)


@inlined
def _apply_curvature(
    direction: View, steps: View, changes: View, per_bend: View, stored: int, count: int
) -> None:
    """The two-loop recursion: turn a gradient into a quasi-Newton direction, in place."""
    oldest, shares = max(0, stored - MEMORY), as_numbers(scratch(MEMORY))
    for age in range(stored - 1, oldest - 1, -1):
        j = age % MEMORY
        shares[j] = _dot(steps + j * count, direction, count) * per_bend[j]
        _add(direction, direction, -shares[j], changes + j * count, count)
    j = (stored - 1) % MEMORY
    scale = 1 / (per_bend[j] * _dot(changes + j * count, changes + j * count, count))
    for n in range(count):
        direction[n] *= scale
    for age in range(oldest, stored):
        j = age % MEMORY
        back = _dot(changes + j * count, direction, count) * per_bend[j]
        _add(direction, direction, shares[j] - back, steps + j * count, count)


@inlined
def _furthest(direction: View, count: int) -> float:
    most = as_lanes(scratch(1))
    most[0] = lanes(MAX_MOVE)
    for n in range(count):
        most[0] = larger(most[0], larger(direction[n], -direction[n]))
    numbers = as_numbers(most)
    return float(max(numbers[0], numbers[1], numbers[2], numbers[3]))


@inner
def ascend(
    point: View,
    problem: Problem,
    threshold: float,
    shape: int,
    beta: float,
    tolerance: float,
    size: Sized,
) -> int:
    """Climb one stage, changing `point` in place. Returns how many gradients that took.

    The problem's SINRs and values are then those of the point.
    """
    width = 2 * len(size) + 1
    whole, count = problem.blocks * width, (problem.free + WIDTH - 1) // WIDTH * width
    gradient, trial_gradient, trial = point + whole, point + 2 * whole, point + 3 * whole
    steps = point + 4 * whole
    changes, direction = steps + MEMORY * count, steps + 2 * MEMORY * count
    per_bend, stored, gradients = as_numbers(scratch(MEMORY)), 0, 1
    for n in range(whole):
        trial[n] = point[n]
    value = evaluate(point, problem, threshold, shape, beta, size)
    differentiate(gradient, problem, size)

    for _ in range(MAX_STEPS):
        for n in range(count):
            direction[n] = gradient[n]
        _hold_bounds(direction, point, gradient, count, width)
        if stored:
            _apply_curvature(direction, steps, changes, per_bend, stored, count)
            _hold_bounds(direction, point, gradient, count, width)
        promise = _dot(direction, gradient, count)
        if not promise > tolerance:
            break

        length, gain = (MAX_MOVE if stored else FIRST_MOVE) / _furthest(direction, count), 0.0
        for _ in range(MAX_BACKTRACKS):
            _add(trial, point, length, direction, count)
            for n in range(width - 1, count, width):
                trial[n] = smaller(0.0, larger(MIN_LOG_POWER, trial[n]))
            found = evaluate(trial, problem, threshold, shape, beta, size)
            gain = found - value
            if gain >= SUFFICIENT_GAIN * length * promise:
                break
            # To the top of the parabola through the two values and the slope.
            length *= max(0.1, 0.5 * length * promise / (length * promise - gain))
        if not gain > 0:
            evaluate(point, problem, threshold, shape, beta, size)
            break
        if gain < tolerance:
            for n in range(count):
                point[n] = trial[n]
            break
        differentiate(trial_gradient, problem, size)
        gradients += 1

        bend = lanes(0.0)
        for n in range(count):
            bend = fma(trial[n] - point[n], gradient[n] - trial_gradient[n], bend)
        if total(bend) > 1e-12:
            step, change = steps + stored % MEMORY * count, changes + stored % MEMORY * count
            _add(step, trial, -1.0, point, count)
            _add(change, gradient, -1.0, trial_gradient, count)
            _hold_bounds(change, point, gradient, count, width)
            per_bend[stored % MEMORY] = 1 / _dot(step, change, count)
            stored += 1
        for n in range(count):
            point[n], gradient[n] = trial[n], trial_gradient[n]
        value += gain
    return gradients
