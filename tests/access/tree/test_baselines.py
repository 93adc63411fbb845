import numpy as np
import pytest

from emulator import BeamcastWarning
from tests.helpers import reference_sinr


@pytest.fixture
def tdma(run):
    def run_tdma(name, overrides):
        with pytest.warns(BeamcastWarning, match="no effect on tdma"):
            return run(name, {"scheduler.algorithm": "tdma", **overrides})

    return run_tdma


def test_tdma_with_exact_csi_attains_both_bounds(tdma):
    result = tdma("paper", {"frames": 500, "stream.rate_bps_hz": 0.12, "csi.mode": "gpcsi"})
    summary = result.summary
    assert 0.3 < summary["connectivity"] == summary["connectivity_ceiling"] < 0.9
    assert summary["connectivity"] == pytest.approx(summary["connectivity_bound"], abs=0.06)
    assert summary["mean_power_mw"] == pytest.approx(summary["power_bound_mw"], rel=0.03)
    assert set(result.frames["slots"]) == {29}
    assert not result.links.dropna(subset="slot").duplicated(["frame", "slot"]).any()


@pytest.mark.parametrize("mode", ["ocsi", "lpcsi", "gpcsi"])
def test_tdma_carries_a_packet_across_a_moving_tree_in_one_frame(tdma, mode):
    summary = tdma("highway", {"frames": 4, "stream.rate_bps_hz": 0.1, "csi.mode": mode}).summary
    assert (summary["delivered"], summary["in_flight"]) == (2 * 29, 0)
    assert summary["latency_p99_ms"] <= 1


@pytest.mark.parametrize("mode", ["ocsi", "lpcsi", "gpcsi"])
def test_throughput_trades_connectivity_for_sum_rate(run, mode):
    keys = {"frames": 30, "csi.mode": mode, "output.channels": True}
    ours, theirs = run("paper", keys), run("paper", {**keys, "scheduler.algorithm": "throughput"})
    assert theirs.summary["sum_rate_bps_hz"] > 1.2 * ours.summary["sum_rate_bps_hz"]
    assert theirs.summary["connectivity"] < ours.summary["connectivity"] - 0.3
    assert theirs.links.groupby("frame")["slot"].nunique().eq(5).all()
    if mode != "lpcsi":
        assert theirs.links["power_mw"].equals(theirs.links["planned_power_mw"])
    z = theirs.channels(0)
    sending = np.flatnonzero(z["slot"] >= 0)
    sinr = np.array([reference_sinr(z["H"], z["beam"], z["power_mw"], k) for k in sending])
    assert theirs.frames["sum_rate_bps_hz"][0] == pytest.approx(np.log2(1 + sinr).sum() / 5)
