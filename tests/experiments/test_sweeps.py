import os
import signal
from pathlib import Path

import loky
import numpy as np
import pandas as pd
import pytest
import threadpoolctl
from scipy import stats

import emulator
from emulator.common.progress import Progress
from emulator.experiments import workers
from emulator.experiments.sweeping import sweep_scenario
from tests.helpers import positions_csv

pytestmark = pytest.mark.slow

SHORT = emulator.load_scenario("paper", {"frames": 4})
OVER = {"frame.slots": [3, 4], "csi.mode": ["ocsi", "gpcsi"]}


class Watcher(Progress):
    """Counts the points that are run, and calls `after` with the count."""

    def __init__(self, after=lambda count: None):
        self.after, self.count = after, 0

    def advance(self):
        self.count += 1
        self.after(self.count)


def watched(watcher, scenario=SHORT, over=OVER, seeds=1, jobs=1):
    return sweep_scenario(scenario, over, seeds, "out", False, workers.Cores(jobs), watcher)


@pytest.mark.slow
def test_a_row_is_the_summary_of_that_run_however_many_jobs(run):
    one, two = (emulator.sweep(SHORT, f"j{n}", over=OVER, seeds=2, jobs=n) for n in (1, 2))
    assert one.results.equals(two.results)
    assert len(one.results) == 8
    row = one.results.iloc[-1]
    assert row[["frame.slots", "csi.mode", "seed"]].tolist() == [4, "gpcsi", 2]
    summary = run(SHORT, {"frame.slots": 4, "csi.mode": "gpcsi", "seed": 2}).summary
    assert all(row[name] == value for name, value in summary.items() if np.isscalar(value))
    pd.testing.assert_frame_equal(
        pd.read_csv("j1/results.csv"), pd.read_parquet("j1/results.parquet")
    )
    assert Path("j1/curves.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_points_are_stored_at_once_and_only_the_missing_are_run():
    def interrupt(count):
        assert len(list(Path("out/points").iterdir())) == count
        if count == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        watched(Watcher(interrupt))
    stopped = emulator.open_results("out")
    assert (stopped.info["status"], len(stopped.results)) == ("interrupted", 3)
    for seeds, to_run in [(1, 1), (1, 0), (2, 4), (1, 0), (2, 0)]:
        sweep = watched(watcher := Watcher(), seeds=seeds)
        assert (watcher.count, len(sweep.results)) == (to_run, 4 * seeds)
    assert sweep.results.equals(emulator.sweep(SHORT, "whole", over=OVER, seeds=2, jobs=1).results)


def test_a_changed_scenario_or_file_is_noticed(write):
    file = write("n.csv", positions_csv({"0": (0, 0), "1": (3, 0)}))
    scenario = emulator.load_scenario(SHORT, {"mobility.file": file})
    before = watched(Watcher(), scenario).results
    with pytest.raises(emulator.InputError, match=r"csi\.gamma was 0\.04 and is now 0\.1"):
        watched(Watcher(), emulator.load_scenario(scenario, {"csi.gamma": 0.1}))
    with pytest.raises(emulator.InputError, match=r"it is over frame\.slots"):
        watched(Watcher(), scenario, {"csi.gamma": [0.1]})
    write("n.csv", positions_csv({"0": (0, 0), "1": (4, 0)}))
    with pytest.raises(emulator.InputError, match=r"mobility\.file has changed"):
        watched(Watcher(), scenario)
    assert emulator.open_results("out").results.equals(before)

    notes = write("out/notes.txt", "mine")
    forced = emulator.sweep(scenario, "out", over=OVER, jobs=1, force=True).results
    assert (forced["power_bound_mw"] > before["power_bound_mw"]).all()
    assert notes.exists()


def test_a_failed_point_is_reported_and_the_others_are_run(cli):
    command = ("sweep", "paper", "--set=frames=3", "--over=frame.slots=2,3,auto", "-o", "out")
    result = cli(*command, "--jobs=1")
    assert result.code == 1
    assert "frame.slots=2 seed=1 failed" in result.err
    assert "needs 3 slots" in result.out
    sweep = emulator.open_results("out")
    assert sweep.results["frame.slots"].tolist() == ["3", "auto"]
    assert sweep.failures["frame.slots"].tolist() == [2]
    assert cli("inspect", "out").out == result.out


@pytest.mark.slow
def test_a_worker_that_dies_fails_its_own_point_only(monkeypatch):
    def die_at_seed_2(scenario, scratch):
        from emulator.experiments.points import run_point

        if scenario.seed == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return run_point(scenario, scratch)

    monkeypatch.setattr(workers, "run_point", die_at_seed_2)
    with pytest.warns(emulator.BeamcastWarning, match="seed=2 failed"):
        sweep = watched(Watcher(), over={}, seeds=5, jobs=2)
    assert sweep.results["seed"].tolist() == [1, 3, 4, 5]


@pytest.mark.slow
def test_by_default_each_core_has_one_process_with_one_thread(monkeypatch):
    def describe_process(scenario, scratch):
        from emulator.experiments.points import PointResult

        threads = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
        return PointResult({"pid": os.getpid(), "threads": threads})

    monkeypatch.setattr(workers, "run_point", describe_process)
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    results = watched(Watcher(), jobs=None).results
    assert (results["pid"].nunique(), set(results["threads"])) == (2, {1})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--over=radio.antenas=1,2"], "Did you mean"),
        (["--over=radio.antennas=2,99"], "at most 16"),
        (["--over=csi.gamma=1,1.0"], "all different"),
        (["--over=frame.slots=1,2"], "needs 3 slots"),
        (["--over=mobility.file=gone.csv"], "no such file"),
        (["--over=seed=1,2", "--seeds=2"], "Give one of them"),
        (["--seeds=0"], "at least one seed"),
        (["--seeds=200000"], "the limit is 100000"),
        (["--jobs=0"], "1 or more"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, words):
    result = cli("sweep", "paper", *arguments)
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert words in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_interval_over_seeds_is_students_and_never_empty():
    over = {"stream.rate_bps_hz": np.array([0.5, 5.0])}
    sweep = emulator.sweep(SHORT, "out", over=over, seeds=5, jobs=1)
    fair, hopeless = sweep.summary.to_dict("records")
    interval = stats.ttest_1samp(sweep.results["mean_power_mw"][:5], 0).confidence_interval()
    assert [fair["mean_power_mw_ci_low"], fair["mean_power_mw_ci_high"]] == pytest.approx(interval)
    assert hopeless["connectivity_ci_high"] == pytest.approx(1 - 0.025 ** (1 / 20))


def test_seeds_that_agree_leave_no_empty_interval_in_a_bin_or_on_a_ceiling():
    keys = {"mobility.nodes": 2, "mobility.length_m": 40, "channel.fading": "none", "frames": 20}
    scenario = emulator.load_scenario("sensor-sharing", keys | {"variant": "csma"})
    sweep = emulator.sweep(scenario, "out", seeds=2, jobs=1)
    trials = sweep.results["beacons_due"].sum()
    assert sweep.summary["beacon_prr_ceiling_ci_low"][0] == pytest.approx(0.025 ** (1 / trials))
    (only,) = sweep.prr_by_distance.to_dict("records")
    assert (only["prr"], only["seeds"]) == (1, 2)
    assert only["prr_ci_low"] == pytest.approx(0.025 ** (1 / trials), abs=0.005)


@pytest.mark.parametrize(
    "over", [{}, {"mobility.area_m": [(5, 5), (9, 9)]}, {"frames": [2, 3], "name": ["$a", "$b$"]}]
)
def test_any_kind_of_key_is_tabled_and_drawn(over):
    scenario = emulator.load_scenario(SHORT, {"mobility.nodes": 4})
    sweep = emulator.sweep(scenario, "out", over=over, jobs=1)
    assert len(sweep.summary) == 2 ** len(over)
    assert Path("out/curves.png").exists()
