import numpy as np
import pytest

from emulator.phy.kernels import gradient as kernel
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


def compiled(variables, belief, threshold, stage):
    links, antennas = len(variables), belief.mean.shape[-1]
    gradient = np.empty_like(variables)
    work, size = kernel.new_workspace(links, antennas), np.empty(antennas)
    value = kernel.value_and_gradient(variables, *belief, threshold, *stage, gradient, work, size)
    return value, gradient


def point(antennas, gamma):
    rng = np.random.default_rng(antennas)
    belief, sent = random_slot(rng, 4, antennas, gamma)
    variables = to_variables(sent)
    variables[:, :-1] *= rng.uniform(0.5, 2, (4, 1))  # a solver's vectors are not of unit length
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
