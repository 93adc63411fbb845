import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest, norm

from emulator import BeamcastWarning
from emulator.measures.intervals import difference_interval, paired_share_interval, share_interval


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


def test_a_run_is_worth_no_more_than_its_coherence_times(run, write):
    """With no outage to learn from, the series alone would claim 60 independent frames."""
    creeping = write("t.csv", "time,id,x,y\n0,0,0,0\n0,1,1,0\n100,0,5,0\n100,1,6,0\n")
    keys = {
        "frames": 60,
        "channel.fading": "jakes",
        "mobility.coordinates": "metres",
        "csi.mode": "gpcsi",
    }
    with pytest.warns(BeamcastWarning) as told:
        summary = run("paper", keys, trace=creeping).summary
    assert any("too short to tell" in str(warning.message) for warning in told)
    coherence_s = 1.1264 * (299_792_458 / 5.9e9) / (2 * np.pi * 0.05)
    assert summary["connectivity"] == 1
    assert summary["effective_frames"] == pytest.approx(0.6 / coherence_s)
    assert summary["connectivity_ci"][0] < 0.4


@pytest.mark.filterwarnings("error:.*too short")
@pytest.mark.parametrize(
    "name", ["paper", "highway", "platoon", "urban", "hazard-warning", "junction"]
)
@pytest.mark.slow
def test_a_bundled_scenario_runs_without_warnings_to_a_telling_result(run, name):
    summary = run(name).summary
    assert 0.05 < summary["connectivity"] < 0.99
    assert summary["all_informed_p95_ms"] > 0


def test_frames_that_only_go_up_are_a_real_difference_within_the_runs_own_intervals():
    pattern = "######.#######.######.###############.######.....##..####......."
    pattern += "#.#....####...#.##....##.######.####"
    baseline, other = np.array([mark == "#" for mark in pattern], float), np.ones(100)
    (low, high), (least, most) = paired_share_interval(baseline, other), share_interval(baseline)
    assert 0 < share_interval(other)[0] - most <= low < 0.33 < high <= 1 - least


def test_frames_that_go_both_ways_give_mcnemars_interval_when_they_are_many():
    rng = np.random.default_rng(0)
    baseline, other = (rng.uniform(size=20_000) < share for share in (0.6, 0.7))
    differences = other.astype(float) - baseline
    half = 1.96 * differences.std() / np.sqrt(20_000)
    assert paired_share_interval(baseline * 1.0, other * 1.0) == pytest.approx(
        differences.mean() + np.array([-half, half]), abs=0.05 * half
    )
