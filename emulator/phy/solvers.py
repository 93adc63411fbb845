"""Two ways to find a slot's beams and powers, behind one interface."""

from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from emulator.common.arrays import Real
from emulator.compiled.jit import size_token
from emulator.phy.belief import Belief, Transmission, expected_sinr, reaches
from emulator.phy.field import BEAM, POWER, SINR, UTILITY, Field, from_rows, links_of, to_rows
from emulator.phy.kernels.tuning import tune
from emulator.phy.objective import (
    LOG_SUCCESS,
    MAX_STEPS,
    MIN_LOG_POWER,
    TOLERANCE,
    Stage,
    from_variables,
    to_variables,
    utility,
    value_and_gradient,
)

# The compiled solver settles a risk only as finely as the choice of slot heeds it. The paper's
# stages cannot be cut short like that: their last steps make the margins that stale CSI needs.
RISK_TOLERANCE = 5e-4
QUIET = np.empty(0)  # no noise but the receivers' own


class Totals(NamedTuple):
    """Of a slot's links."""

    short: int  # how many are expected below the threshold
    utility: float  # in the last stage
    power: float
    evaluations: int = 0  # of the gradient, to get there

    @staticmethod
    def of(rows: Real, threshold: float, evaluations: int = 0) -> "Totals":
        short = len(rows) - int(np.count_nonzero(reaches(rows[:, SINR], threshold)))
        return Totals(
            short, float(rows[:, UTILITY].sum()), float(rows[:, POWER].sum()), evaluations
        )


class Solver(Protocol):
    def __call__(
        self,
        field: Field,
        rows: Real,
        threshold: float,
        stages: tuple[Stage, ...],
        noise: Real,
        free: int,
    ) -> Totals:
        """Climb the stages in turn, and put beams, powers, SINRs and utilities in `rows`.

        noise: (K,) at each receiver, with that of links which are not in `rows`; or QUIET.
        free: only the first so many links may change.
        """


def solve_fast(
    field: Field, rows: Real, threshold: float, stages: tuple[Stage, ...], noise: Real, free: int
) -> Totals:
    """Compiled L-BFGS."""
    size = size_token(field.mean.shape[1])
    return Totals._make(tune(rows, *field, noise, free, threshold, _as_rows(stages), size))


@cache
def _as_rows(stages: tuple[Stage, ...]) -> Real:
    tolerances = [RISK_TOLERANCE if stage.shape == LOG_SUCCESS else TOLERANCE for stage in stages]
    return np.column_stack([stages, tolerances])


def solve_slsqp(
    field: Field, rows: Real, threshold: float, stages: tuple[Stage, ...], noise: Real, free: int
) -> Totals:
    """SciPy's sequential quadratic programming: an active-set method, as the paper suggests."""
    from scipy.optimize import Bounds, minimize  # slow to import

    belief, variables = field.among(links_of(rows)), to_variables(from_rows(rows))
    floor, antennas = noise if len(noise) else 1.0, field.antennas[links_of(rows)]
    shape, evaluations = variables[:free].shape, 0
    low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
    low[:, -1], high[:, -1] = MIN_LOG_POWER, 0

    def loss(flat: Real, stage: Stage) -> tuple[float, Real]:
        variables[:free] = flat.reshape(shape)
        value, gradient = value_and_gradient(variables, belief, threshold, stage, floor, antennas)
        return -value, -gradient[:free].ravel()

    for stage in stages if free else ():
        found = minimize(
            loss,
            variables[:free].flatten(),
            args=(stage,),
            jac=True,
            method="SLSQP",
            bounds=Bounds(low.ravel(), high.ravel()),
            options={"ftol": TOLERANCE, "maxiter": MAX_STEPS},
        )
        variables[:free] = np.clip(found.x.reshape(shape), low, high)
        evaluations += found.nfev
    sent = from_variables(variables)
    terms = expected_sinr(belief, sent, floor, antennas)
    rows[:, BEAM:], rows[:, POWER] = to_rows(sent)[:, BEAM:], sent.power
    rows[:, SINR], rows[:, UTILITY] = terms.sinr, utility(terms, threshold, stages[-1])[0]
    return Totals.of(rows, threshold, evaluations)


SOLVERS: dict[str, Solver] = {"fast": solve_fast, "slsqp": solve_slsqp}


def solve(
    solver: Solver, belief: Belief, start: Transmission, threshold: float, stages: tuple[Stage, ...]
) -> tuple[Transmission, Real]:
    """One whole slot: its beams and powers, and their expected SINRs. belief: (K, K, M, M)."""
    rows = to_rows(start)
    solver(Field.of(belief), rows, threshold, stages, QUIET, len(rows))
    return from_rows(rows), rows[:, SINR]
