"""Odd but legal input gives finite, right answers. The radios are the paper's: SNR = 316 / d^2."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from emulator.storage.tables import COLUMNS
from tests.helpers import fcd, positions_csv

pytestmark = pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")

STAR = {
    "0": (0, 0),
    **{str(n + 1): (3 * np.cos(1.257 * n), 3 * np.sin(1.257 * n)) for n in range(5)},
}
LINE = {str(n): (2 * n, 0) for n in range(8)}
ALGORITHMS = ["connectivity", "robust", "throughput", "tdma"]


@pytest.fixture
def play(run, write):
    def play_(places, **keys):
        keys = {key.replace("__", "."): value for key, value in keys.items()}
        file = write("nodes.csv", positions_csv(places))
        result = run(
            "paper",
            {"mobility.file": file, "network.source": next(iter(places)), "frames": 12, **keys},
        )
        for name in COLUMNS:
            assert not np.isinf(result.table(name).select_dtypes("float64")).any(axis=None)
        assert result.links["sinr_db"][~result.links["outage"]].notna().all()
        return result

    return play_


@pytest.mark.slow
def test_two_nodes_follow_rayleighs_law(play):
    result = play({"a": (0, 0), "b": (6, 0)}, radio__antennas=1, csi__mode="gpcsi", frames=600)
    chance = np.exp(-(2**2.5 - 1) * 36 / 10**2.5)
    assert binomtest(int(result.frames["connected"].sum()), 600, chance).pvalue > 0.001
    assert result.summary["connectivity_bound"] == pytest.approx(chance)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_nodes_in_one_place_are_as_far_apart_as_the_least_distance(play, algorithm):
    result = play(dict.fromkeys("abc", (7, 7)), scheduler__algorithm=algorithm, csi__mode="gpcsi")
    assert result.links["path_loss_db"].tolist() == pytest.approx([-20] * 24)
    assert result.summary["connectivity"] == 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_star_takes_a_slot_for_each_link(play, algorithm):
    links = play(STAR, scheduler__algorithm=algorithm).links
    assert set(links["tx"]) == {"0"}
    assert links.groupby("frame")["slot"].nunique().eq(5).all()


def test_a_line_in_two_slots_takes_turns(play):
    links = play(LINE, frame__slots=2, csi__mode="gpcsi").links
    assert links["hop"].tolist() == list(range(1, 8)) * 12
    assert links.groupby("frame")["slot"].diff().dropna().abs().eq(1).all()


def test_parked_cars_keep_one_channel_and_say_that_it_is_one_draw(run, write):
    parked = write("p.xml", fcd({t: {n: (400 + 30 * n, 5) for n in range(4)} for t in (0, 9)}))
    result = run("highway", {"frames": 20, "mobility.coordinates": "metres"}, trace=parked)
    assert result.links["gamma"].eq(0).all()
    assert result.links.groupby("rx")["planned_sinr_db"].nunique().eq(1).all()
    assert (result.summary["connectivity"], result.summary["effective_frames"]) == (1, 1)
    assert result.summary["connectivity_ci"][0] < 0.1


def test_at_gamma_0_reports_are_the_truth(play):
    stale, exact = (play(LINE, csi__gamma=0.0, csi__mode=mode).links for mode in ("ocsi", "gpcsi"))
    assert stale["sinr_db"].tolist() == pytest.approx(exact["sinr_db"].tolist())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_at_gamma_1_every_frame_gets_the_same_plan(play, algorithm):
    links = play(LINE, csi__gamma=1.0, scheduler__algorithm=algorithm).links
    assert links["gamma"].eq(1).all()
    assert links.groupby("rx")["slot"].nunique().eq(1).all()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_at_a_rate_that_no_link_can_reach_nothing_is_sent(play, algorithm):
    summary = play(LINE, stream__rate_bps_hz=12.0, scheduler__algorithm=algorithm).summary
    figures = ("connectivity", "connectivity_ceiling", "mean_power_mw", "delivery_ratio")
    assert [summary[name] for name in figures] == [0] * 4
    assert summary["outage_causes"] == {"too_weak": 7 * 12}


def test_spare_slots_stay_empty_but_count(play):
    result = play(LINE, frame__slots=40, stream__rate_bps_hz=0.05, csi__mode="gpcsi")
    assert result.summary["connectivity"] == 1
    assert result.frames["threshold_db"][0] == pytest.approx(10 * np.log10(3))
    assert result.summary["mean_power_mw"] == pytest.approx(
        result.links["power_mw"].sum() / 12 / 40
    )


def test_with_a_delay_longer_than_the_run_nothing_is_connected(play):
    result = play(LINE, csi__delay_ms=10_000.0)
    assert (result.summary["connectivity"], result.summary["delivered"]) == (0, 0)
    assert result.links.empty


def test_utm_coordinates_change_nothing(play):
    far = {name: (x + 691_234, y + 5_334_567) for name, (x, y) in LINE.items()}
    here, there = (play(places, channel__rice_k=2.0).links for places in (LINE, far))
    pd.testing.assert_frame_equal(here, there)


def test_ids_keep_their_spaces_and_accents(play, cli):
    result = play({"Zoë 1": (0, 0), "camión 二": (3, 0), "007": (6, 0)})
    assert result.links[["tx", "rx"]][:2].to_numpy().tolist() == [
        ["Zoë 1", "camión 二"],
        ["camión 二", "007"],
    ]
    assert cli("inspect", result.path, "--link", "Zoë 1", "camión 二").code == 0


@pytest.mark.parametrize("value", ["nan", "inf", "-Infinity", "1e999"])
@pytest.mark.parametrize(
    "text",
    [
        "time,id,x,y\n0,a,0,0\n1,a,{},0\n",
        "time,id,x,y\n0,a,0,0\n{},a,1,0\n",
        '<fcd-export>\n<timestep time="0">\n<vehicle id="a" x="{}" y="0"/></timestep></fcd-export>',
        "$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$node_(1) set X_ {}\n",
        "0 0 0 1 1 1\n0 0 0 1 1 1 2 2 2\n0 0 0 1 {} 1\n",
    ],
)
def test_a_number_that_is_not_finite_is_refused_with_its_line(cli, write, text, value):
    done = cli("run", "highway", "--trace", write("trace", text.format(value)))
    assert (done.code, "line 3" in done.err) == (2, True)


@pytest.mark.parametrize("value", ["nan", "inf"])
def test_so_it_is_in_positions_and_in_a_scenario(cli, write, value):
    write("n.csv", f"id,x,y\n0,0,0\n1,{value},0\n")
    assert "line 3" in cli("run", "paper", "--set", "mobility.file=n.csv").err
    done = cli("run", write("s.toml", f"seed = 1\n[csi]\ngamma = {value}\n"))
    assert (done.code, "line 3" in done.err, "csi.gamma" in done.err) == (2, True, True)
