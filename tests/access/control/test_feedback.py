"""Reports that take longer, come seldom or get lost, on a convoy a - b - c - d."""

import numpy as np
import pytest
from scipy import stats

import emulator
from emulator import BeamcastWarning, InputError
from tests.helpers import fcd


@pytest.fixture
def convoy(run, write):
    def play(overrides, absent=lambda name, t: False):
        steps = {
            t: {n: (20 * t + 40 * i, 0) for i, n in enumerate("abcd") if not absent(n, t)}
            for t in range(41)
        }
        keys = {"frames": 4, "network.source": "a", "radio.antennas": 2, "stream.rate_bps_hz": 0.1}
        return run("highway", {**keys, "stream.load": 1, **overrides}, write("t.xml", fcd(steps)))

    return play


def ages_ms(run):
    """At the start of each frame, by receiver."""
    links = run.links.assign(age=run.links["csi_age_s"] * 1e3 - 0.2 * run.links["slot"])
    return links.pivot(index="frame", columns="rx", values="age").astype(float).round(6)


def test_delay_grows_with_hops_and_planning_takes_time(convoy):
    run = convoy({"csi.delay_ms": 1, "csi.hop_delay_ms": 2, "scheduler.planning_ms": 5})
    assert ages_ms(run).drop_duplicates().to_numpy().tolist() == [[8, 10, 12]]
    events = run.table("events", frame=1).fillna({"node": ""})
    listed = [f"{e.time_s * 1e3:g} {e.kind} {e.node}".strip() for e in events.itertuples()]
    assert listed[:14] == [
        *("88 sounding", "88 report_sent d", "90 sounding", "90 report_sent c"),
        *("92 sounding", "92 report_sent b", "94 sounding", "94 report_sent a"),
        *(f"95 report_arrived {node}" for node in "dcba"),
        *("95 planning", "100 plan"),
    ]


def test_with_one_sounding_for_all_the_far_reports_are_late(convoy):
    with pytest.warns(BeamcastWarning, match="first 1 of 4"):
        run = convoy({"csi.delay_ms": 0, "csi.hop_delay_ms": 1, "csi.lead_ms": 2})
    assert ages_ms(run).loc[2].tolist() == [2, 2, 102]
    assert set(run.table("events", kind="report_late")["node"]) == {"d"}
    assert run.frames["unreached"].tolist() == [1, 0, 0, 0]
    assert not run.frames["connected"][0]


def test_between_reports_the_age_grows(convoy):
    run = convoy({"frames": 7, "csi.delay_ms": 0, "csi.period_ms": 250})
    assert ages_ms(run)["d"].tolist() == [0, 100, 200, 50, 150, 0, 100]


def test_lost_reports_show_in_the_events_and_in_the_age(convoy):
    run = convoy({"frames": 400, "csi.delay_ms": 0, "csi.loss_probability": 0.4})
    lost = run.table("events", kind="report_lost")
    assert set(lost["node"]) == set("bcd")
    assert stats.binomtest(len(lost), 3 * 399, 0.4).pvalue > 0.001
    age = ages_ms(run)["c"].dropna()
    assert set(age.index[age > 0]) == set(lost.loc[lost["node"] == "c", "frame"]) & set(age.index)
    assert age.mean() == pytest.approx(100 * 0.4 / 0.6, rel=0.25)  # geometric


@pytest.mark.parametrize(
    "keys", [{"csi.loss_probability": 0.5, "csi.timeout_periods": 1}, {"csi.loss_probability": 1}]
)
def test_a_node_that_is_not_heard_breaks_the_frame(convoy, keys):
    run = convoy({"frames": 40, "csi.mode": "gpcsi", **keys})
    assert (run.frames["links"] + run.frames["unreached"] == 3).all()
    assert run.frames["connected"].equals(run.frames["unreached"].eq(0).astype("boolean"))
    assert run.summary["connectivity"] < 0.3
    assert len(run.deliveries) == 3 * 40


def test_a_source_that_leaves_can_end_the_run(convoy):
    run = convoy({"frames": 30, "network.source_exit": "stop"}, lambda n, t: n == "a" and t > 1)
    assert (run.info["status"], run.frames["time_s"].iloc[-1]) == ("complete", 1)


def test_nodes_out_of_range_are_owed_nothing(convoy):
    run = convoy({"network.range_m": 90, "csi.mode": "gpcsi"})
    assert set(run.deliveries["node"]) == {"b", "c"}
    assert run.summary["connectivity"] == 1
    assert convoy({"network.range_m": 10}).summary["frames_counted"] == 0


def test_explicit_edges_are_kept_and_a_missing_relay_cuts_them(convoy):
    keys = {"network.routing": "explicit", "network.edges": [["c", "b"], ["a", "c"]]}
    keys |= {"frame.period_ms": 1000, "csi.mode": "gpcsi", "network.source": None}
    run = convoy(keys, lambda n, t: n == "c" and t > 1)
    assert run.links[["tx", "rx"]].to_numpy().tolist() == [["a", "c"], ["c", "b"]] * 2
    assert run.frames["connected"].tolist() == [True, True, False, False]
    assert run.table("deliveries", packet=3)[["node", "cause"]].to_numpy().tolist() == [
        ["b", "no_route"]
    ]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ("ab bz", "names 'z'"),
        ("ab cd", "no path"),
        ("ab bc ca", "a loop"),
        ("bc", "not in network.edges"),
    ],
)
def test_edges_that_are_no_tree_are_refused(convoy, edges, message):
    with pytest.raises(InputError, match=message):
        convoy({"network.routing": "explicit", "network.edges": [list(e) for e in edges.split()]})


@pytest.mark.slow
def test_delay_hurts_ocsi_and_leaves_gpcsi_level():
    over = {"csi.mode": ["ocsi", "gpcsi"], "csi.delay_ms": [0, 0.15, 1]}
    sweep = emulator.sweep(emulator.load_scenario("highway", {"frames": 60}), "out", over=over)
    ocsi, gpcsi = sweep.results["link_outage"].to_numpy().reshape(2, 3)
    assert np.all(np.diff(ocsi) > 0.003)
    assert np.ptp(gpcsi) < 0.001


def test_a_hop_delay_does_not_make_the_controller_slower_to_see_a_departure(convoy):
    keys = {"frames": 15, "csi.mode": "gpcsi", "csi.hop_delay_ms": 0.01}
    assert convoy(keys, lambda n, t: n == "c" and t > 1).summary["connectivity"] == 1
