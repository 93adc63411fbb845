import numpy as np
import pytest
from scipy.stats import ncx2

from emulator.phy.belief import Belief, Transmission
from emulator.phy.field import Field
from emulator.phy.power_control import predict_outages

AUTO = {"frame.slots": "auto"}


def test_a_lone_links_predicted_outage_is_the_noncentral_chi_square_tail():
    belief = Belief(np.diag([3.0, 1.0]).astype(complex)[None, None], np.array([[0.5]]))
    sent = Transmission(np.array([[1, 0]], complex), np.array([0.8]))
    picks = np.random.default_rng(0).random(12_000)
    _, failed = predict_outages(Field.of(belief), np.arange(1), sent, 6.0, 3, picks)
    assert failed == pytest.approx(ncx2.cdf(6 / 0.8 / 0.25, df=4, nc=9 / 0.25), abs=0.01)


@pytest.mark.slow
def test_auto_is_as_good_as_the_best_fixed_count_and_knows_it(run):
    auto = run("paper", {"frames": 150, **AUTO})
    fixed = [run("paper", {"frames": 150, "frame.slots": n}).summary for n in (3, 4, 5)]
    assert auto.summary["connectivity"] > max(s["connectivity"] for s in fixed) - 0.05
    frames = auto.frames
    assert frames["predicted_connectivity"].mean() == pytest.approx(
        frames["connected"].mean(), abs=0.05
    )
    assert frames["slots"].nunique() > 1
    assert np.allclose(frames["threshold_db"], 10 * np.log10(2 ** (0.5 * frames["slots"]) - 1))
    assert (auto.links.groupby("frame")["slot"].max() < frames["slots"]).all()
    assert auto.summary["connectivity_bound"] == fixed[0]["connectivity_bound"]


def test_auto_chooses_from_beliefs_alone(run):
    """With gamma = 1 the reports say nothing, so the true channel cannot sway the choice."""
    frames = run("paper", {"frames": 12, "csi.gamma": 1, "mobility.nodes": 2, **AUTO}).links
    assert frames["planned_power_mw"].nunique() == 1
    brief = {"frames": 3, "frame.duration_ms": 0.5, **AUTO}
    ocsi, lpcsi = (run("highway", {**brief, "csi.mode": m}) for m in ("ocsi", "lpcsi"))
    assert ocsi.links["slot"].equals(lpcsi.links["slot"])
    assert ocsi.frames["slots"].equals(lpcsi.frames["slots"])
    assert lpcsi.frames["predicted_connectivity"].isna().all()  # retuning voids the prediction
