import numpy as np
import pytest
from scipy import stats
from scipy.special import j0

from emulator.channel.fading import BlockFading, JakesFading, Pairs

WAVELENGTH_M = 299_792_458 / 5.9e9
KEYS = np.arange(10_000, dtype=np.uint64)
JAKES = JakesFading(2, WAVELENGTH_M)


def pairs(tx_m=0.0, rx_m=0.0, frame=0, keys=KEYS):
    return Pairs(keys, np.full(len(keys), 3.0) + tx_m, np.full(len(keys), 7.0) + rx_m, frame)


def correlation(a, b):
    return np.mean(a * b.conj())


@pytest.mark.parametrize("fading", [BlockFading(2, 0.04), JAKES])
def test_entries_are_independent_unit_power_rayleigh(fading):
    h = fading.scatter(pairs())
    assert h.T @ h.conj() / len(h) == pytest.approx(np.eye(4), abs=0.03)
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.015)
    assert abs(h.mean()) < 0.015
    assert abs((h**2).mean()) < 0.02
    assert stats.kstest(abs(h.ravel()) ** 2, "expon").statistic < 0.012
    # P(largest eigenvalue <= 4) for a 2 x 2 Rayleigh channel
    largest = np.linalg.svd(h.reshape(-1, 2, 2), compute_uv=False)[:, 0] ** 2
    assert np.mean(largest <= 4) == pytest.approx(0.670654, abs=0.015)


@pytest.mark.parametrize("fading", [BlockFading(2, 0.04), JAKES])
def test_a_pair_does_not_depend_on_the_others_looked_at(fading):
    some = [907, 3, 55]
    assert np.array_equal(fading.scatter(pairs(keys=KEYS[some])), fading.scatter(pairs())[some])


def test_block_fading_has_the_papers_joint_law():
    """H = sqrt(1 - gamma) report + sqrt(gamma) E, with E of unit power and independent."""
    fading = BlockFading(2, 0.3)
    h, report = fading.scatter(pairs()), fading.measure(pairs())
    error = (h - np.sqrt(0.7) * report) / np.sqrt(0.3)
    assert correlation(report, report) == pytest.approx(1, abs=0.02)
    assert correlation(error, error) == pytest.approx(1, abs=0.02)
    assert abs(correlation(error, report)) < 0.015
    assert abs(correlation(h, fading.scatter(pairs(frame=1)))) < 0.015
    assert abs(correlation(report, fading.scatter(pairs(frame=1)))) < 0.015


@pytest.mark.parametrize(("tx_mps", "rx_mps"), [(30, 30), (30, 0), (10, 25)])
@pytest.mark.parametrize("lag_ms", [0.054, 0.25, 0.65, 1.0, 3.0, 100.0])
def test_jakes_autocorrelation_is_the_product_of_bessel_functions(tx_mps, rx_mps, lag_ms):
    lag_s = lag_ms / 1e3
    theory = j0(2 * np.pi * tx_mps / WAVELENGTH_M * lag_s) * j0(
        2 * np.pi * rx_mps / WAVELENGTH_M * lag_s
    )
    later = JAKES.scatter(pairs(tx_mps * lag_s, rx_mps * lag_s))
    assert correlation(later, JAKES.scatter(pairs())) == pytest.approx(theory, abs=0.02)


def test_one_pair_shows_the_same_statistics_over_time():
    """A run follows each link along one path, so averages over seeds would not be enough."""
    path = np.arange(200_000) * 30 * 0.25e-3
    h = JAKES.scatter(Pairs(np.full(len(path), 5, np.uint64), path, 0.9 * path, 0))
    assert h.T @ h.conj() / len(h) == pytest.approx(np.eye(4), abs=0.04)
    x = 2 * np.pi * path[1] / WAVELENGTH_M
    for lag in (1, 2, 3):
        theory = j0(x * lag) * j0(0.9 * x * lag)
        assert correlation(h[lag:, 0], h[:-lag, 0]) == pytest.approx(theory, abs=0.03)


@pytest.mark.parametrize(("age_ms", "rho"), [(0.054, 0.98), (0.25, 0.63), (0.65, 0.0)])
def test_known_correlations_at_30_mps(age_ms, rho):
    moved = np.array([30 * age_ms / 1e3])
    assert JAKES.kept(moved) ** 2 == pytest.approx(rho, abs=0.01)


def test_rho_is_one_half_at_the_coherence_time():
    moved = np.array([20 * JAKES.coherence_s(20)])
    assert JAKES.kept(moved) ** 2 == pytest.approx(0.5, abs=1e-3)
