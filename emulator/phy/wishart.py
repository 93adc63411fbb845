"""The largest eigenvalue of H^H H, for an M x M matrix of independent CN(0, 1) entries.

Its CDF at x is a determinant of incomplete gamma functions, the moments of exp(-t) on [0, x].
Evaluated as it stands, that loses all its digits well before M = 16. But a determinant of moments
is the product of the squared norms of the weight's monic orthogonal polynomials, and Stieltjes'
recurrence gives those from sums of positive terms.
"""

import numpy as np
from scipy.special import gammaln, roots_legendre

from emulator.common.arrays import Real

_WEIGHT_END = 200.0  # beyond this, t^30 exp(-t) adds nothing to a moment
_DENSITY_END = 900.0  # beyond this, the density underflows
_MOMENT_RULE = roots_legendre(96)
_PANEL_RULE = roots_legendre(10)


def cdf_and_density(x: Real, antennas: int) -> tuple[Real, Real]:
    """Both to about 1e-11 relative, however small they are. x: (N,), above 0."""
    # Polynomials in u = t / end, which keeps their norms in range for any x.
    end = np.minimum(x, _WEIGHT_END)
    u = (_MOMENT_RULE[0] + 1) / 2
    weight = _MOMENT_RULE[1] / 2 * np.exp(-end[:, None] * u)
    points = np.column_stack([np.broadcast_to(u, weight.shape), x / end])  # the last is t = x
    before, polynomial = np.zeros_like(points), np.ones_like(points)
    norm_before, log_cdf, kernel = np.ones(len(x)), np.zeros(len(x)), np.zeros(len(x))
    for degree in range(antennas):
        mass = weight * polynomial[:, :-1] ** 2
        norm = mass.sum(axis=1)
        log_cdf += np.log(norm) + (2 * degree + 1) * np.log(end) - 2 * gammaln(degree + 1)
        kernel += polynomial[:, -1] ** 2 / (norm * end)
        centre, ratio = mass @ u / norm, norm / norm_before
        following = (points - centre[:, None]) * polynomial - ratio[:, None] * before
        before, polynomial, norm_before = polynomial, following, norm
    # Jacobi's formula: d ln(CDF) / dx is exp(-x) times the sum of squared orthonormal polynomials.
    return np.exp(log_cdf), np.exp(log_cdf - x + np.log(kernel))


def tail_moments(x: Real, antennas: int) -> tuple[Real, Real]:
    """P(lambda >= x) and E[1 / lambda; lambda >= x]. x: (N,), above 0."""
    x = np.minimum(x, _DENSITY_END)
    doubling = 2.0 ** np.arange(np.floor(np.log2(x.min())), 0)
    stepping = np.arange(1.0, x.max() + 4 * antennas + 60)
    edges = np.unique(np.concatenate([x, doubling, stepping]))
    half = np.diff(edges)[:, None] / 2
    t = edges[:-1, None] + half * (_PANEL_RULE[0] + 1)
    mass = half * _PANEL_RULE[1] * cdf_and_density(t.ravel(), antennas)[1].reshape(t.shape)

    def from_x_on(terms: Real) -> Real:
        return np.cumsum(terms.sum(axis=1)[::-1])[::-1][edges.searchsorted(x)]

    return np.minimum(from_x_on(mass), 1), from_x_on(mass / t)
