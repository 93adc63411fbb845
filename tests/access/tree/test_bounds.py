import json

import mpmath
import numpy as np
import pytest
from scipy.special import exp1

from emulator.access.tree.bounds import rayleigh_bounds
from emulator.phy.wishart import cdf_and_density, tail_moments
from tests.helpers import complex_normal

# From 50-digit arithmetic: the CDF at 1 and 4, then E[1 / lambda; lambda >= x] at 0.1, 1 and 4.
TABLE = {
    1: (0.632120558829, 0.981684361111, 1.82292395842, 0.219383934396, 0.00377935240985),
    2: (0.0316969597223, 0.670653962631, 0.386193152239, 0.340966847375, 0.0624302902402),
    3: (2.66689475059e-5, 0.125944082857, 0.175546217354, 0.175515591759, 0.135838032693),
    4: (1.60407395615e-10, 0.00275018428896, 0.110976891352, 0.110976891179, 0.110209633112),
}


def close_to(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("antennas", TABLE)
def test_tabulated_values(antennas):
    cdf = cdf_and_density(np.array([1.0, 4.0]), antennas)[0]
    inverse = tail_moments(np.array([0.1, 1.0, 4.0]), antennas)[1]
    assert [*cdf, *inverse] == close_to(TABLE[antennas], 1e-10)


@pytest.mark.parametrize("antennas", range(1, 17))
def test_both_tails_match_the_determinant_in_200_digits(antennas):
    x = np.array([0.7, 2, 4, 9]) * antennas + [0, 0, 0, 100]
    with mpmath.workdps(200):
        exact = []
        for end in x:
            moments = [mpmath.gammainc(n + 1, 0, end) for n in range(2 * antennas)]
            hankel = mpmath.matrix([moments[i : i + antennas] for i in range(antennas)])
            exact.append(mpmath.det(hankel) / mpmath.superfac(antennas - 1) ** 2)
        cdf, survival = [float(p) for p in exact], [float(1 - p) for p in exact]
    assert cdf_and_density(x, antennas)[0] == close_to(cdf, 1e-9)
    assert tail_moments(x, antennas)[0] == close_to(survival, 1e-9)


def test_extreme_links_match_the_exponential_integral():
    x = np.array([1e-30, 1e-9, 0.5, 300, 1e6])
    survival, inverse = tail_moments(x, 1)
    assert survival == close_to(np.exp(-x), 1e-9)
    assert inverse == close_to(exp1(x), 1e-9)


def test_the_corrected_two_antenna_power_term():
    assert tail_moments(np.array([0.5]), 2)[1] == pytest.approx(0.3775, abs=5e-5)


@pytest.mark.parametrize("antennas", [3, 8])
def test_bounds_match_monte_carlo(antennas):
    mean_snr, threshold, draws = np.array([3.0, 4.0, 5.0, 20.0]), 8.0 * antennas, 40_000
    h = complex_normal(np.random.default_rng(0), draws, 4, antennas, antennas)
    needed = threshold / (mean_snr * np.linalg.svd(h, compute_uv=False)[..., 0] ** 2)
    connected = (needed <= 1).all(axis=1)
    power = np.where(needed <= 1, needed, 0).sum(axis=1) / 3
    assert 0.05 < connected.mean() < 0.95
    bounds = rayleigh_bounds(mean_snr, antennas, 3, threshold)
    for bound, sample in zip(bounds, (connected, power), strict=True):
        assert bound == pytest.approx(sample.mean(), abs=4 * sample.std() / np.sqrt(draws))


@pytest.mark.parametrize(
    ("antennas", "rate", "slots", "connectivity", "power_mw"),
    [(1, 0.1, 5, 0.6108207, 98.90069), (2, 0.5, 5, 0.9828585, 133.8972), (4, 0.9, 3, 1, 76.54163)],
)
def test_the_papers_set_ups(cli, run, antennas, rate, slots, connectivity, power_mw):
    keys = {"radio.antennas": antennas, "stream.rate_bps_hz": rate, "frame.slots": slots}
    printed = cli("bounds", "paper", "--json", *(f"--set={k}={v}" for k, v in keys.items())).out
    wanted = {"connectivity_bound": connectivity, "power_bound_mw": power_mw}
    assert json.loads(printed) == close_to(wanted, 1e-6)
    assert json.loads(printed).items() <= run("paper", {**keys, "frames": 1}).summary.items()


@pytest.mark.parametrize(
    "arguments",
    [["highway"], ["paper", "--set=channel.rice_k=1"], ["paper", "--set=channel.fading=jakes"]],
)
def test_no_bounds_are_given_where_they_do_not_hold(cli, arguments):
    result = cli("bounds", *arguments, "--json")
    assert json.loads(result.out) == {"connectivity_bound": None, "power_bound_mw": None}
    assert "do not apply" in result.err
