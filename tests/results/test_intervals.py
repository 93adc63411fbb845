import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest, norm

from emulator.results.intervals import difference_interval, share_interval


def correlated(rng, memory, frames):
    """A unit Gaussian series whose correlation falls by `memory` each frame."""
    noise = rng.normal(size=frames + 300)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[300:]


def test_independent_frames_give_the_exact_binomial_interval():
    hits = (np.random.default_rng(0).uniform(size=5000) < 0.7).astype(float)
    exact = binomtest(int(hits.sum()), 5000).proportion_ci(method="exact")
    assert share_interval(hits) == pytest.approx(exact, abs=1e-3)


def test_a_run_with_no_outage_still_has_an_interval():
    assert share_interval(np.ones(300)) == pytest.approx((0.987, 1), abs=1e-3)
    low, high = difference_interval(np.zeros(300))
    assert -0.02 < low < 0 < high < 0.02


@pytest.mark.parametrize(("memory", "frames"), [(0, 300), (0.8, 600), (0.95, 2400)])
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_intervals_cover_the_true_value(memory, frames, share):
    """Each run is long enough for a few dozen bursts of outage, the limit that the docs state."""
    rng, covered = np.random.default_rng(1), []
    for _ in range(400):
        level = correlated(rng, memory, frames)
        better, worse = ((level < norm.ppf(p)).astype(float) for p in (share, share - 0.2))
        (low, high), (least, most) = share_interval(better), difference_interval(better - worse)
        covered.append([low <= share <= high, least <= 0.2 <= most])
    coverage = np.mean(covered, axis=0)
    assert np.all((coverage >= 0.91) & (coverage <= 0.99))
