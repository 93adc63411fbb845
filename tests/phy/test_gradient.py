import numba
import numpy as np
import pytest

from emulator.compiled.lane_views import as_lanes
from emulator.compiled.lanes import WIDTH
from emulator.phy.belief import Transmission
from emulator.phy.field import Field, to_rows
from emulator.phy.kernels.gradient import differentiate, evaluate, lay_out, room_for
from emulator.phy.kernels.tuning import load
from emulator.phy.objective import (
    LOG_SIGMOID,
    LOG_SUCCESS,
    SIGMOID,
    SUM_RATE,
    Stage,
    to_variables,
    value_and_gradient,
)
from tests.helpers import random_slot

THRESHOLD = 6.0


@numba.njit
def in_lanes(room, point, gradient, rows, field, threshold, shape, beta, size):
    problem = lay_out(as_lanes(room), len(rows), len(rows), len(size))
    load(problem, as_lanes(point), rows, field[0], field[1], field[2], field[3], room[:0], size)
    value = evaluate(as_lanes(point), problem, threshold, shape, beta, size)
    differentiate(as_lanes(gradient), problem, size)
    return value


def compiled(variables, belief, threshold, stage):
    links, m = len(variables), belief.mean.shape[-1]
    vector = variables[:, :m] + 1j * variables[:, m:-1]
    rows = to_rows(Transmission(vector, np.exp(variables[:, -1])))
    point, gradient = np.empty((2, -(-links // WIDTH), 2 * m + 1, WIDTH))
    room = np.empty(WIDTH * room_for.py_func(links, m))
    problem = (rows, tuple(Field.of(belief)), threshold, *stage, np.empty(m))
    value = in_lanes(room, point, gradient, *problem)
    rows = gradient.swapaxes(1, 2).reshape(-1, 2 * m + 1)[:links]
    return value, np.column_stack([rows[:, 0:-1:2], rows[:, 1:-1:2], rows[:, -1]])


def point(antennas, gamma):
    rng = np.random.default_rng(antennas)
    belief, sent = random_slot(rng, 5, antennas, gamma)
    variables = to_variables(sent)
    variables[:, :-1] *= rng.uniform(0.5, 2, (5, 1))  # a solver's vectors are not of unit length
    variables[:, -1] -= np.log(antennas**1.5)  # keeps the sigmoid off its flat part
    return variables, belief


@pytest.mark.parametrize("function", [value_and_gradient, compiled])
@pytest.mark.parametrize(
    "stage",
    [Stage(SIGMOID, 2.0), Stage(LOG_SIGMOID, 4.0), Stage(SUM_RATE, 0.0), Stage(LOG_SUCCESS, 0.0)],
)
@pytest.mark.parametrize("gamma", [0, 0.3])
@pytest.mark.parametrize("antennas", [1, 2, 3, 4, 16])
def test_gradient_matches_finite_differences(function, stage, gamma, antennas):
    variables, belief = point(antennas, gamma)
    value, gradient = function(variables, belief, THRESHOLD, stage)
    numeric = np.empty_like(variables)
    for index in np.ndindex(variables.shape):
        step = np.zeros_like(variables)
        step[index] = 1e-6
        up, down = (function(variables + s, belief, THRESHOLD, stage)[0] for s in (step, -step))
        numeric[index] = (up - down) / 2e-6
    assert abs(numeric).max() > 1e-2
    assert gradient == pytest.approx(numeric, abs=1e-7)
    assert value == pytest.approx(value_and_gradient(variables, belief, THRESHOLD, stage)[0])
