import numpy as np
import pytest

from reports.schedulers.exhaustive import one_network

ROBUST = {"scheduler.algorithm": "robust"}
ADAPTIVE = {**ROBUST, "network.routing": "adaptive"}
ONE_ANTENNA = {"radio.antennas": 1, "stream.rate_bps_hz": 0.1}


@pytest.mark.slow
def test_robust_beats_the_papers_method_at_less_power_in_every_slot(run):
    paper, robust = (run("paper", {"frames": 200, **keys}) for keys in ({}, ROBUST))
    assert robust.summary["connectivity"] > 0.92 > paper.summary["connectivity"] + 0.1
    assert robust.summary["mean_power_mw"] < 0.8 * paper.summary["mean_power_mw"]
    assert robust.links.groupby("frame")["slot"].nunique().eq(5).all()
    assert robust.links["planned_power_mw"].max() <= 10**2.5


@pytest.mark.slow
def test_predicted_outage_is_calibrated(run):
    result = run("paper", {"frames": 1000, **ONE_ANTENNA, **ROBUST})
    links = result.links
    bins = links.groupby(np.digitize(links["predicted_outage"], [0.01, 0.1, 0.4]))
    ratio = (bins["outage"].mean() / bins["predicted_outage"].mean())[1:]
    assert ratio.tolist() == pytest.approx([1, 1, 1], abs=0.35)
    predicted = result.frames["predicted_connectivity"].mean()
    assert predicted == pytest.approx(result.summary["connectivity"], abs=0.08)


def test_with_exact_csi_the_prediction_is_the_outcome(run):
    links = run("paper", {"frames": 30, "csi.mode": "gpcsi", **ONE_ANTENNA, **ROBUST}).links
    assert links["outage"].any()
    assert links["predicted_outage"].eq(links["outage"]).all()


def test_robust_halves_the_outages_on_the_highway(run):
    paper, robust = (run("highway", {"frames": 40, **keys}).summary for keys in ({}, ROBUST))
    assert robust["link_outage"] < paper["link_outage"] / 2


@pytest.mark.parametrize(
    "keys",
    [
        {"csi.mode": "lpcsi"},
        {"csi.mode": "gpcsi"},
        {"scheduler.solver": "slsqp"},
        {"scheduler.algorithm": "connectivity", "csi.mode": "gpcsi"},
        {"frame.slots": "auto"},
        {"frame.slots": 2},
        {"mobility.nodes": 2, "mobility.area_m": [3, 3]},
        {"radio.antennas": 16},
    ],
)
def test_both_work_with_the_other_settings(run, keys):
    result = run("paper", {"frames": 3, **ADAPTIVE, **keys})
    assert result.summary["link_outage"] < 0.1
    for _, slot in result.links.groupby(["frame", "slot"]):
        assert len({*slot["tx"], *slot["rx"]}) == 2 * len(slot)


@pytest.mark.slow
def test_an_adaptive_tree_beats_the_fixed_bound_and_keeps_the_stream_whole(run):
    result = run("paper", {"frames": 400, **ONE_ANTENNA, **ADAPTIVE})
    summary, links, deliveries = result.summary, result.links, result.deliveries
    assert summary["connectivity"] > 0.97
    assert summary["connectivity_bound"] is None

    parents = links.pivot(index="frame", columns="rx", values="tx")
    assert (
        result.frames["parent_changes"][1:].tolist()
        == parents.ne(parents.shift()).sum(axis=1)[1:].tolist()
    )
    assert summary["mean_parent_changes"] > 5
    for _, got in links[~links["outage"]].dropna(subset="packet").groupby("rx"):
        assert np.all(np.diff(got["packet"].to_numpy(int)) > 0)  # in order, and never twice
    lost = deliveries[deliveries["status"] == "lost"]
    assert set(lost["packet"]) <= set(links.loc[links["outage"], "packet"].dropna())
    # A packet waits at most one frame at each of the 24 nodes that rank behind the core.
    assert (deliveries["received_s"] - deliveries["created_s"]).max() <= 0.25 + 1e-9
    assert deliveries.loc[deliveries["status"] == "in_flight", "packet"].min() >= 400 - 25


def test_hysteresis_keeps_parents_and_adapting_needs_more_reports(run):
    eager, lazy = (
        run("paper", {"frames": 20, "network.hysteresis_db": db, **ADAPTIVE}).summary
        for db in (0, 10)
    )
    assert lazy["mean_parent_changes"] < eager["mean_parent_changes"] / 3
    fixed = run("paper", {"frames": 1})
    pairs = {(tx, rx) for tx in fixed.links["tx"] for rx in fixed.links["rx"] if tx != rx}
    assert fixed.summary["mean_csi_reports"] == len(pairs) < eager["mean_csi_reports"]


def test_robust_is_close_to_an_exhaustive_search():
    found = [one_network(1, seed) for seed in range(1, 9)]
    gaps = np.array([each["exhaustive"] - each["robust"] for each in found])
    assert gaps.min() > -0.01
    assert gaps.mean() < 0.03
