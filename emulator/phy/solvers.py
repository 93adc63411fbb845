"""Two ways to find a slot's beams and powers, behind one interface."""

from functools import cache
from typing import Protocol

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
    value_and_gradient,
)

# Both solvers leave a stage when a step gains less than TOLERANCE, or after MAX_STEPS steps.
TOLERANCE = 1e-4
MAX_STEPS = 100


class Solver(Protocol):
    def __call__(
        self, belief: Belief, start: Transmission, threshold: float, stages: tuple[Stage, ...]
    ) -> tuple[Transmission, Real]:
        """Climb the stages in turn from `start`. Return the result and its expected SINRs.

        belief: (K, K, M, M) and (K, K), for the K links that share the slot.
        """


def solve_fast(
    belief: Belief, start: Transmission, threshold: float, stages: tuple[Stage, ...]
) -> tuple[Transmission, Real]:
    """Compiled L-BFGS."""
    size = size_token(start.beam.shape[1])
    beam, power, sinr = lbfgs.solve(
        *start, *belief, threshold, _as_rows(stages), TOLERANCE, MAX_STEPS, size
    )
    return Transmission(beam, power), sinr


@cache
def _as_rows(stages: tuple[Stage, ...]) -> Real:
    return np.array(stages, dtype=float)


def solve_slsqp(
    belief: Belief, start: Transmission, threshold: float, stages: tuple[Stage, ...]
) -> tuple[Transmission, Real]:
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
    return sent, expected_sinr(belief, sent).sinr


SOLVERS: dict[str, Solver] = {"fast": solve_fast, "slsqp": solve_slsqp}
