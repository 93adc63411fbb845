import numpy as np
import pytest

from emulator.phy.belief import Belief, Transmission, best_alone, expected_sinr, sinr_threshold
from tests.helpers import complex_normal, random_slot, reference_sinr


def test_threshold_is_the_sinr_whose_capacity_carries_the_rate():
    assert np.log2(1 + sinr_threshold(5, 0.5)) / 5 == pytest.approx(0.5)


@pytest.mark.parametrize("antennas", [1, 2, 5, 16])
def test_with_exact_csi_it_is_the_mmse_sinr(antennas):
    belief, sent = random_slot(np.random.default_rng(0), 4, antennas, gamma=0)
    wanted = [reference_sinr(belief.mean, *sent, k) for k in range(4)]
    assert expected_sinr(belief, sent).sinr == pytest.approx(wanted, rel=1e-10)


def monte_carlo(rng, belief, sent, draws=40_000):
    errors = complex_normal(rng, draws, *belief.mean.shape)
    channels = belief.mean + np.sqrt(belief.variance)[..., None, None] * errors
    sinr = np.array([reference_sinr(channels, *sent, k) for k in range(len(sent.power))])
    return sinr.mean(axis=1), sinr.std(axis=1) / np.sqrt(draws)


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize("gamma", [0.002, 0.04, 0.5])
def test_it_bounds_the_mean_sinr_from_below_and_is_tight_at_small_gamma(antennas, gamma):
    rng = np.random.default_rng(1)
    belief, sent = random_slot(rng, 3, antennas, gamma)
    mean, error = monte_carlo(rng, belief, sent)
    bound = expected_sinr(belief, sent).sinr
    assert np.all(bound <= mean + 3 * error)
    assert gamma > 0.002 or np.all(bound >= 0.98 * mean)


def test_it_is_exact_when_only_the_own_channel_is_uncertain():
    """This pins the trace term, which the paper prints without its power and path gain."""
    rng = np.random.default_rng(2)
    belief, sent = random_slot(rng, 3, 2, gamma=0.5)
    belief = Belief(belief.mean, belief.variance * np.eye(3))
    mean, error = monte_carlo(rng, belief, sent)
    assert np.all(abs(expected_sinr(belief, sent).sinr - mean) < 4 * error)


def test_best_beam_alone_is_the_principal_singular_vector():
    belief, _ = random_slot(np.random.default_rng(3), 1, 4)
    beam, gain = best_alone(Belief(belief.mean[0], belief.variance[0]))
    assert abs(np.linalg.svd(belief.mean[0, 0])[2][0] @ beam[0]) == pytest.approx(1)
    assert gain == pytest.approx(expected_sinr(belief, Transmission(beam, np.ones(1))).sinr)
