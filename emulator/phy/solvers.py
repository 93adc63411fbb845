"""Two ways to find a slot's beams and powers, behind one interface."""

from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import Bounds, minimize

from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission, expected_sinr
from emulator.phy.kernels import lbfgs
from emulator.phy.kernels.gradient import size_token
from emulator.phy.objective import (
    MIN_LOG_POWER,
    Stage,
    from_variables,
    to_variables,
    utility,
    value_and_gradient,
)

# Both solvers leave a stage when a step gains less than TOLERANCE, or after MAX_STEPS steps.
TOLERANCE = 1e-4
MAX_STEPS = 100


class Solution(NamedTuple):
    sent: Transmission
    sinr: Real  # (K,), expected
    utility: Real  # (K,), in the last stage


class Solver(Protocol):
    def __call__(
        self, belief: Belief, start: Transmission, threshold: float, stages: tuple[Stage, ...]
    ) -> Solution:
        """Climb the stages in turn from `start`.

        belief: (K, K, M, M) and (K, K), for the K links that share the slot.
        """


def solve_fast(
    belief: Belief, start: Transmission, threshold: float, stages: tuple[Stage, ...]
) -> Solution:
    """Compiled L-BFGS."""
    size = size_token(start.beam.shape[1])
    beam, power, sinr, value = lbfgs.solve(
        *start, *belief, threshold, _as_rows(stages), TOLERANCE, MAX_STEPS, size
    )
    return Solution(Transmission(beam, power), sinr, value)


@cache
def _as_rows(stages: tuple[Stage, ...]) -> Real:
    return np.array(stages, dtype=float)


def solve_slsqp(
    belief: Belief, start: Transmission, threshold: float, stages: tuple[Stage, ...]
) -> Solution:
    """SciPy's sequential quadratic programming: an active-set method, as the paper suggests."""
    variables = to_variables(start)
    shape = variables.shape
    low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
    low[:, -1], high[:, -1] = MIN_LOG_POWER, 0

    def loss(flat: Real, stage: Stage) -> tuple[float, Real]:
        value, gradient = value_and_gradient(flat.reshape(shape), belief, threshold, stage)
        return -value, -gradient.ravel()

    for stage in stages:
        found = minimize(
            loss,
            variables.ravel(),
            args=(stage,),
            jac=True,
            method="SLSQP",
            bounds=Bounds(low.ravel(), high.ravel()),
            options={"ftol": TOLERANCE, "maxiter": MAX_STEPS},
        )
        variables = np.clip(found.x.reshape(shape), low, high)
    sent = from_variables(variables)
    terms = expected_sinr(belief, sent)
    return Solution(sent, terms.sinr, utility(terms, threshold, stages[-1])[0])


SOLVERS: dict[str, Solver] = {"fast": solve_fast, "slsqp": solve_slsqp}
