"""Each reason is given where it is true, and nowhere else."""

import pytest

import emulator
from emulator.access.control import view as control
from emulator.access.csma import view as csma
from emulator.access.tree import reasons as tree
from emulator.views import why
from emulator.views.view import view_of
from tests.helpers import CASES

pytestmark = pytest.mark.slow

TWO_CARS = CASES / "traces/two_cars_30m.csv"
LONG_ROAD = {"frames": 20, "mobility.nodes": 8, "mobility.length_m": 6000}


@pytest.mark.filterwarnings("ignore:frame.slots has no effect on tdma")
@pytest.mark.parametrize(
    ("rule", "scenario", "keys", "words", "remedy"),
    [
        (
            tree.papers_scheduler,
            "highway",
            {"frames": 60},
            ["crowded_out", "robust"],
            {"scheduler.algorithm": "robust"},
        ),
        (
            tree.papers_scheduler,
            "highway",
            {"frames": 40, "mobility.nodes": 3, "mobility.length_m": 200},
            ["alone in its slot", "no margin", "robust"],
            {"csi.mode": "gpcsi"},
        ),
        (
            tree.weak_links,
            "highway",
            LONG_ROAD,
            ["network.range_m", "stream.rate_bps_hz"],
            {"mobility.length_m": 300},
        ),
        (
            tree.weak_links,
            "highway",
            {"frames": 10, "scheduler.algorithm": "tdma"},
            ["122 dB", "tdma"],
            {"stream.rate_bps_hz": 0.1},
        ),
        (
            control.growing_backlog,
            "highway",
            {"frames": 100, "stream.load": 1, "stream.rate_bps_hz": 0.5},
            ["stream.load"],
            {"stream.load": 0.3},
        ),
        (
            control.waiting_between_frames,
            "highway",
            {"frames": 30},
            ["frame.period_ms", "only what was delivered"],
            {"frame.period_ms": 1},
        ),
        (
            control.waiting_between_frames,
            "highway",
            {"frames": 30, "stream.deadline_ms": 100, "csi.mode": "gpcsi"},
            ["deadline", "frame.period_ms", "only what was delivered"],
            {"frame.period_ms": 1},
        ),
        (
            why.no_network,
            "highway",
            {"frames": 10, "network.range_m": 1},
            ["source is alone", "network.range_m"],
            {"network.range_m": 300},
        ),
        (
            tree.crowded_slots,
            "paper",
            {
                "frames": 10,
                "scheduler.algorithm": "robust",
                "radio.antennas": 1,
                "radio.max_power_dbm": 60,
            },
            ["share a slot", "stream.rate_bps_hz"],
            {"frame.slots": 15, "stream.rate_bps_hz": 0.02},
        ),
        (
            csma.overloaded_channel,
            "highway",
            {"frames": 12, "mobility.nodes": 8, "access.method": "csma", "beacons.rate_hz": 1000},
            ["overloaded", "beacons.rate_hz"],
            {"beacons.rate_hz": 10},
        ),
        (
            why.small_network,
            "highway",
            {"frames": 10, "network.range_m": 100},
            ["of the 30 nodes", "network.range_m"],
            {"network.range_m": 450},
        ),
    ],
)
def test_a_reason_comes_with_its_cause_and_goes_with_it(run, rule, scenario, keys, words, remedy):
    told = rule(view_of(run(scenario, keys)))
    assert [word for word in words if word not in told] == []
    assert rule(view_of(run(scenario, keys | remedy))) is None


def test_a_pipeline_that_is_still_filling_is_no_backlog(run):
    assert (
        control.growing_backlog(view_of(run("paper", {"frames": 20, "csi.mode": "gpcsi"}))) is None
    )


def test_a_run_with_nothing_to_explain_has_no_why(cli):
    assert "Why" not in cli("run", "paper", "--set=frames=30", "--set=csi.mode=gpcsi").out


def test_a_lone_link_is_explained_in_the_summary_the_frame_and_the_page(cli, open_page):
    summary = cli("run", "highway", "--trace", TWO_CARS, "-o", "o").out
    frame = emulator.open_results("o").links.query("outage")["frame"].iloc[0]
    page = open_page("o", address=f"#frame={frame}")
    shown = [page.inner_text(part) for part in ("#why", "#replay .why")]
    for text in (summary, cli("inspect", "o", "--frame", frame).out, *shown):
        assert "no margin" in " ".join(text.split())
        assert 'scheduler.algorithm = "robust"' in text


def test_the_summary_and_check_give_the_networks_size(cli, write):
    path = write("n.csv", "id,x,y\n0,0,0\n1,3,0\n2,0,4\n3,90,0\n4,95,0\n")
    keys = ["paper", f"--set=mobility.file={path}", "--set=network.range_m=10", "--set=frames=2"]
    assert "3 of those 5 nodes; network.range_m" in cli("check", *keys).out
    assert "nodes in the network 3 nodes present 5" in " ".join(
        cli("run", *keys, "-o", "o").out.split()
    )
    assert emulator.open_results("o").summary["mean_network_nodes"] == 3


def test_one_runs_figures_are_not_given_as_anothers():
    scenario = emulator.load_scenario("highway", {"frames": 10})
    runs = emulator.compare(scenario, "c", over={"network.range_m": [60, 100]}).runs
    (labels, text), *_ = why.why(runs)
    assert (labels, "range_m = 60 " in text) == ("60 (and similarly 100)", True)
