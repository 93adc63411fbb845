import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import emulator
from emulator.common.progress import Progress
from emulator.experiments import parallel_runs
from emulator.experiments.comparing import compare_scenario

SEEDS = [1, 2]


class WaitsForTheHelper(Progress):
    """Holds up the first run until the second has begun elsewhere."""

    def begin(self, label, total):
        while label == "1" and not Path("two/2/run.json").exists():
            time.sleep(0.02)


def with_helper(monkeypatch, scenario):
    monkeypatch.setattr(parallel_runs, "HELP_AFTER_S", 0)
    return compare_scenario(scenario, "seed", SEEDS, "two", False, WaitsForTheHelper(), jobs=2)


@pytest.mark.slow
def test_a_helper_gives_the_same_tables_and_passes_its_warnings_on(monkeypatch):
    keys = {"frames": 8, "csi.cost": "airtime", "frame.period_ms": 10}
    scenario = emulator.load_scenario("highway", keys)
    with pytest.warns(emulator.BeamcastWarning, match="does not fit") as told:
        two = with_helper(monkeypatch, scenario)
    assert sum("does not fit" in str(warning.message) for warning in told) == 2
    with pytest.warns(emulator.BeamcastWarning):
        one = emulator.compare(scenario, "one", over={"seed": SEEDS}, jobs=1)
    for label, run in one.runs.items():
        assert all(run.table(name).equals(two.runs[label].table(name)) for name in run.tables)
    assert one.info == two.info


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_helper_stops_with_the_comparison_and_keeps_its_frames(ending):
    command = [sys.executable, "-m", "emulator", "compare", "paper", "--set=frames=1000000"]
    with subprocess.Popen([*command, "--jobs=2", "-o", "o"], stderr=subprocess.DEVNULL) as process:
        try:
            while not Path("o/gpcsi/frames.parquet/part-000001.parquet").exists():
                assert process.poll() is None
                time.sleep(0.05)
        finally:
            os.kill(process.pid, ending)
    for _ in range(200):
        if (run := emulator.open_results("o/gpcsi")).info["status"] != "running":
            break
        time.sleep(0.1)
    assert (run.info["status"], run.summary["frames"] > 0) == ("interrupted", True)


@pytest.mark.slow
def test_a_class_that_no_other_process_can_be_given_is_played_in_this_one(monkeypatch, tmp_path):
    class Noting:
        def __init__(self):
            self.notes = (tmp_path / "notes").open("a", buffering=1)

        def wait_ms(self, heard):
            time.sleep(0.02)  # so that a helper is ready before this process has played them all
            self.notes.write("x\n")

    monkeypatch.setattr(parallel_runs, "HELP_AFTER_S", 0)
    keys = {"access": {"method": "csma", "forwarding": Noting}, "radio.antennas": 1, "frames": 12}
    found = emulator.compare({"extends": "highway", **keys}, "o", over={"seed": [1, 2, 3]}, jobs=2)
    assert len((tmp_path / "notes").read_text().split()) == found.summary["delivered"].sum() > 0
