"""Runs that end early, folders in use, and playing a run again."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import emulator
from emulator.scenario.bundled import FOLDER
from emulator.storage import writer
from emulator.storage.tables import COLUMNS
from tests.helpers import fcd

pytestmark = pytest.mark.slow

# Back to back and with a delay, so that each frame is sounded for before the last one ends.
OVERLAPPING = {"csi.delay_ms": 0.5, "frame.period_ms": 1.0, "stream.load": 1.0}
FAILING = """
import os

class Chain:
    calls = 0

    def tree(self, source, positions, gain):
        self.calls += 1
        if self.calls == 4:
            {act}
        return list(zip(positions, list(positions)[1:]))
"""


def assert_like_a_shorter_run(cli, run, folder):
    tables = {name: pd.read_parquet(f"{folder}/{name}.parquet") for name in COLUMNS}
    frames = len(tables["frames"])
    assert frames > 0
    whole = run("highway", {**OVERLAPPING, "frames": frames})
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, whole.table(name))
    assert emulator.open_results(folder).summary == whole.summary
    shown = cli("inspect", folder)
    assert (shown.code, "Incomplete" in shown.out) == (0, True)
    assert 'id="incomplete"' in emulator.report(folder).read_text("utf-8")


def test_a_folder_in_use_is_refused_and_a_killed_run_opens(cli, run):
    settings = [f"--set={key}={value}" for key, value in {**OVERLAPPING, "frames": 10**6}.items()]
    command = [sys.executable, "-m", "emulator", "compare", "highway", *settings, "-o", "o"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            while not Path("o/ocsi/frames.parquet/part-000001.parquet").exists():
                assert process.poll() is None
                time.sleep(0.05)
            for rival in ("run paper -o o", "sweep paper --jobs 1 -o o", "run paper -o o/ocsi"):
                refused = cli(*rival.split(), "--force")
                assert (refused.code, "in use by another" in refused.err) == (2, True)
        finally:
            process.kill()
    assert_like_a_shorter_run(cli, run, "o/ocsi")
    assert [cli(command, "o").code for command in ("inspect", "report")] == [0, 0]
    assert cli("run", "paper", "--set", "frames=1", "-o", "o", "--force").code == 0


@pytest.mark.parametrize("room", [19, 22, 25])
def test_a_full_disk_keeps_the_last_flush(cli, run, monkeypatch, room):
    """The disk fills at the start, in the middle and at the end of the third flush."""
    write, written = pq.write_table, []

    def write_while_there_is_room(table, path, **options):
        written.append(path)
        if len(written) > room:
            path.write_bytes(b"PAR1")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(table, path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pq, "write_table", write_while_there_is_room)
        patch.setattr(writer, "VALUES_PER_PART", 5000)
        done = cli("run", "highway", *(f"--set={k}={v}" for k, v in OVERLAPPING.items()), "-o", "o")
    assert (done.code, "No space left" in done.err, "frames are stored" in done.err) == (
        1,
        True,
        True,
    )
    assert not list(Path("o").rglob(".*"))
    assert_like_a_shorter_run(cli, run, "o")


def test_results_are_flushed_by_the_clock_however_few_they_are(run, monkeypatch):
    monkeypatch.setattr(writer, "PART_EVERY_S", 0)
    assert len(list(run("paper", {"frames": 3}).path.glob("frames.parquet/*"))) == 3


def test_ctrl_c_before_the_first_frame_leaves_an_empty_run_that_opens(cli, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("emulator.experiments.running.warm_up", interrupted)
    assert cli("compare", "paper", "-o", "o").code == 130
    assert emulator.open_results("o/ocsi").info["status"] == "interrupted"
    assert pd.read_parquet("o/ocsi/links.parquet").empty
    assert [cli(command, "o").code for command in ("inspect", "report")] == [0, 0]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *(
            (name, {})
            for name in ("paper", "highway", "platoon", "urban", "hazard-warning", "junction")
        ),
        ("urban", {"channel.path_loss": "v2v-highway"}),
        (
            "paper",
            {
                "frame.duration_ms": 1.0,
                "scheduler.algorithm": "robust",
                "network.routing": "adaptive",
            },
        ),
    ],
)
def test_run_json_repeats_a_run_exactly(run, name, keys):
    first = run(name, {"frames": 8, "seed": 5, **keys})
    again = run(first.path / "run.json")
    assert again.info["scenario"] == first.info["scenario"]
    for table in COLUMNS:
        pd.testing.assert_frame_equal(again.table(table), first.table(table), check_exact=True)


def test_a_changed_or_missing_input_is_noticed(cli, write):
    trace = write("t.xml", fcd({t: {"a": (t, 0), "b": (t, 9)} for t in (0, 1)}))
    assert cli("run", "highway", "--trace", trace, "-o", "o").code == 0
    assert cli("run", "o/run.json").code == 0
    trace.write_text(trace.read_text().replace("9", "8"))
    assert "t.xml has changed" in cli("run", "o/run.json").err
    moved = trace.rename("moved.xml")
    refused = cli("run", "o/run.json")
    assert (refused.code, "t.xml is gone" in refused.err) == (2, True)
    assert cli("run", "o/run.json", "--set", f"mobility.file={moved}").code == 0


def test_an_override_of_run_json_derives_the_open_keys_anew(run):
    stored, change = run("highway", {"frames": 3}).path / "run.json", {"frame.slots": 4, "seed": 2}
    assert (
        run(stored, change).info["scenario"]
        == run("highway", {"frames": 3, **change}).info["scenario"]
    )


def test_a_bundled_input_is_found_in_this_installation(run, write):
    first = run("paper", {"frames": 2})
    text = (first.path / "run.json").read_text().replace(str(FOLDER), "/elsewhere")
    assert run(write("run.json", text)).summary == first.summary


@pytest.mark.parametrize(
    ("act", "code", "told"),
    [("open('absent.txt')", 1, "absent.txt"), ("os.kill(os.getpid(), 15)", 130, "Interrupted")],
)
def test_a_fault_in_an_algorithm_or_a_plain_kill_keeps_the_frames(write, cli, act, code, told):
    write("mine.py", FAILING.format(act=act))
    command = [
        sys.executable,
        "-m",
        "emulator",
        "compare",
        "paper",
        "--set",
        "network.routing=mine:Chain",
        "-o",
        "o",
    ]
    done = subprocess.run(
        command, capture_output=True, text=True, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    )
    assert (done.returncode, told in done.stderr) == (code, True)
    frames = len(emulator.open_results("o/ocsi").frames)
    assert frames in (3, 4)
    shown = cli("inspect", "o").out
    assert f"ocsi has {frames} of its 300 frames" in shown
    assert "gpcsi was not started" in shown
