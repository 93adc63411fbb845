import numpy as np
import pytest

from emulator.access.tree.scheduling.connectivity import RISING_BETA, ConnectivityScheduler
from emulator.phy.belief import Belief, Transmission, best_alone, expected_sinr, reaches
from emulator.phy.field import SINR, Field, from_rows, to_rows
from emulator.phy.solvers import SOLVERS, solve
from tests.helpers import complex_normal, random_slot


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("antennas", [1, 2, 4, 7, 16])
def test_result_is_legal_no_worse_and_reported_truly(name, antennas):
    belief, start = random_slot(np.random.default_rng(antennas), 5, antennas)
    threshold = 2.0 * antennas**2

    def score(sinr):
        return (1 / (1 + np.exp(-2 * (sinr / threshold - 1)))).sum()

    before = start.power.copy()
    sent, sinr = solve(SOLVERS[name], belief, start, threshold, RISING_BETA[:1])
    assert np.linalg.norm(sent.beam, axis=1) == pytest.approx(1)
    assert np.all((sent.power > 0) & (sent.power <= 1))
    assert sinr == pytest.approx(expected_sinr(belief, sent).sinr, rel=1e-9)
    assert score(sinr) > score(expected_sinr(belief, start).sinr)
    assert np.array_equal(start.power, before)


def test_both_solvers_serve_as_many_links():
    rng = np.random.default_rng(0)
    slots = [random_slot(rng, 5, 2, 0.02) for _ in range(30)]
    served = {
        name: sum(reaches(solve(solver, *slot, 25.0, RISING_BETA)[1], 25.0).sum() for slot in slots)
        for name, solver in SOLVERS.items()
    }
    assert 75 < served["slsqp"] < 150
    assert served["fast"] >= served["slsqp"] - 3


@pytest.mark.parametrize("name", SOLVERS)
def test_single_antenna_slots_are_solved_when_linear_algebra_says_they_can_be(name):
    """With one antenna, powers that reach T solve a linear system (Foschini and Miljanic)."""
    rng, threshold, feasible = np.random.default_rng(1), 2.0, 0
    scheduler = ConnectivityScheduler(SOLVERS[name])
    for _ in range(60):
        belief, _ = random_slot(rng, 3, 1, gamma=0)
        gain = abs(belief.mean[:, :, 0, 0]) ** 2
        own, wanted = gain.diagonal(), 1.15 * threshold
        power = np.linalg.solve(np.diag(own) - wanted * (gain.T - np.diag(own)), np.full(3, wanted))
        if np.all((power > 0) & (power <= 1)):
            feasible += 1
            start = Transmission(np.ones((3, 1), complex), np.minimum(1, 10 * threshold / own))
            exact = Belief.exact(belief.mean)
            sinr = expected_sinr(exact, scheduler.retune(exact, start, threshold)).sinr
            assert reaches(sinr, threshold).all()
    assert feasible > 20


@pytest.mark.parametrize("name", SOLVERS)
def test_held_links_stay_and_others_count_as_noise(name):
    belief, start = random_slot(np.random.default_rng(0), 7, 2)
    rows, noise = to_rows(start), np.linspace(1, 4, 7)
    SOLVERS[name](Field.of(belief), rows, 10.0, RISING_BETA, noise, 5)
    sent = from_rows(rows)
    assert sent.beam[5:] == pytest.approx(start.beam[5:])
    assert np.isclose(sent.power, start.power).tolist() == [False] * 5 + [True] * 2
    # More noise at a receiver is the same as weaker channels into it.
    weaker = Belief(belief.mean / np.sqrt(noise)[:, None, None], belief.variance / noise)
    assert rows[:, SINR] == pytest.approx(expected_sinr(weaker, sent).sinr)


@pytest.mark.parametrize("antennas", [1, 2, 3, 4, 16])
def test_the_best_beam_is_the_first_singular_vector(antennas):
    channels = complex_normal(np.random.default_rng(0), 203, antennas, antennas)
    channels[0], channels[1], channels[2] = 0, np.eye(antennas), 1e-9 * channels[2]
    beam, gain = best_alone(Belief.exact(channels))
    assert gain == pytest.approx(np.linalg.norm(channels, 2, axis=(1, 2)) ** 2, rel=1e-10, abs=0)
    assert np.linalg.norm(beam, axis=1) == pytest.approx(1)
    assert np.linalg.norm(channels @ beam[..., None], axis=(1, 2)) ** 2 == pytest.approx(gain)
