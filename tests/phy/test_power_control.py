import numpy as np
import pytest

from emulator.phy.belief import Transmission
from emulator.phy.power_control import control_power
from tests.helpers import complex_normal, random_slot, reference_sinr


def single_antenna(gain, power):
    channel = np.sqrt(np.array(gain, dtype=complex))[..., None, None]
    return channel, Transmission(np.ones((len(power), 1), complex), np.array(power, dtype=float))


def test_links_update_one_after_another():
    # Link 0 hears 100 / (1 + 9) = 10 and drops to 0.2. Link 1 then hears 80 / (1 + 0.2 * 15) = 20.
    outcome = control_power(*single_antenna([[100, 15], [9, 80]], [1, 1]), 2.0, (1, 0))
    assert outcome.power == pytest.approx([0.2, 0.1])
    assert outcome.sinr == pytest.approx([20 / 1.9, 2])


def test_a_failing_link_is_switched_off_and_the_other_drops_further():
    outcome = control_power(*single_antenna([[100, 5], [9, 3]], [1, 1]), 2.0, (3, 2))
    assert outcome.outage.tolist() == [False, True]
    assert outcome.cutoff_power == pytest.approx([0.2, 1])
    assert outcome.power == pytest.approx([0.02, 0])
    assert outcome.sinr == pytest.approx([2, 1.5])
    assert (outcome.snr[1], outcome.loudest[1]) == (pytest.approx(3), 0)


def test_a_link_is_rescued_by_the_reduction_of_another():
    slot = single_antenna([[1000, 50], [1, 10]], [1, 1])
    assert control_power(*slot, 2.0, (0, 0)).outage.tolist() == [False, True]
    assert not control_power(*slot, 2.0, (1, 0)).outage.any()


@pytest.mark.parametrize("antennas", [1, 2, 4, 16])
def test_sinr_is_the_mmse_sinr_and_no_power_rises(antennas):
    belief, sent = random_slot(np.random.default_rng(antennas), 6, antennas, gamma=0)
    before = np.array([reference_sinr(belief.mean, *sent, k) for k in range(6)])
    threshold = np.median(before)
    outcome = control_power(belief.mean, sent, threshold, (3, 2))
    assert np.all(outcome.power <= sent.power)
    assert not outcome.outage[before >= threshold].any()
    for k in range(6):
        power = outcome.cutoff_power if outcome.outage[k] else outcome.power
        assert outcome.sinr[k] == pytest.approx(reference_sinr(belief.mean, sent.beam, power, k))


def test_an_interferer_100_db_above_the_noise_costs_no_accuracy():
    """For one interferer b: SINR = |s|^2 - |b^H s|^2 / (1 + |b|^2), which has no inverse in it."""
    rng = np.random.default_rng(0)
    channel = complex_normal(rng, 2, 2, 4, 4)
    channel[1, 0] *= 1e5
    beam = np.eye(4, dtype=complex)[:2]
    s, b = channel[0, 0] @ beam[0], channel[1, 0] @ beam[1]
    exact = np.vdot(s, s).real - abs(np.vdot(b, s)) ** 2 / (1 + np.vdot(b, b).real)
    outcome = control_power(channel, Transmission(beam, np.ones(2)), 1e-3, (0, 0))
    assert outcome.sinr[0] == pytest.approx(exact, rel=1e-10)
