import numpy as np
import pytest

from emulator.phy.belief import Belief, Transmission, expected_sinr, reaches
from emulator.phy.solvers import SOLVERS
from emulator.scheduling.connectivity import RISING_BETA, ConnectivityScheduler
from tests.helpers import random_slot


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("antennas", [1, 2, 4, 7, 16])
def test_result_is_legal_no_worse_and_reported_truly(name, antennas):
    belief, start = random_slot(np.random.default_rng(antennas), 5, antennas)
    threshold = 2.0 * antennas**2

    def score(sinr):
        return (1 / (1 + np.exp(-2 * (sinr / threshold - 1)))).sum()

    before = start.power.copy()
    sent, sinr, _ = SOLVERS[name](belief, start, threshold, RISING_BETA[:1])
    assert np.linalg.norm(sent.beam, axis=1) == pytest.approx(1)
    assert np.all((sent.power > 0) & (sent.power <= 1))
    assert sinr == pytest.approx(expected_sinr(belief, sent).sinr, rel=1e-9)
    assert score(sinr) > score(expected_sinr(belief, start).sinr)
    assert np.array_equal(start.power, before)


def test_both_solvers_serve_as_many_links():
    rng = np.random.default_rng(0)
    slots = [random_slot(rng, 5, 2, 0.02) for _ in range(30)]
    served = {
        name: sum(reaches(solve(*slot, 25.0, RISING_BETA)[1], 25.0).sum() for slot in slots)
        for name, solve in SOLVERS.items()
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
            _, sinr = scheduler.tune(Belief.exact(belief.mean), start, threshold, insist=True)
            assert reaches(sinr, threshold).all()
    assert feasible > 20
