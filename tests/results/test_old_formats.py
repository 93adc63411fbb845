"""What earlier releases stored: never change or regenerate it.

In `format-1`, 0.4.0 wrote `everybody`, 0.3.0 `methods` and `live`, and 0.1.0 the rest.
"""

import json
import shutil
from pathlib import Path

import pytest

import emulator
from emulator.measures.accounts import accounts_of
from emulator.measures.catalogue import summarise

STORED = Path(__file__).parent / "format-1"


def test_a_run_of_format_1_opens_whole():
    run = emulator.open_results(STORED / "comparison").runs["ocsi"]
    assert run.info["format_version"] == 1
    assert [len(t) for t in (run.frames, run.links, run.nodes, run.deliveries)] == [6, 30, 36, 15]
    assert run.summary["mean_power_mw"] == 16.219970913824653
    assert (run.events["kind"] == "frame_end").sum() == 6
    assert run.channels(5)["H"].shape == (5, 5, 4, 4)
    again = summarise(accounts_of(run.path, run.info))
    for key, value in run.summary.items():
        assert again[key] == (
            pytest.approx(value) if "_ci" in key or isinstance(value, float) else value
        )


def test_runs_with_relays_and_contention_open_whole():
    runs = emulator.open_results(STORED / "methods").runs
    assert "control" in runs["relay"].tables
    assert "stations" in runs["flooding"].tables
    for run in runs.values():
        assert len(run.transmissions) == 2 * run.summary["transmissions_per_packet"]
        again = summarise(accounts_of(run.path, run.info))
        assert again["energy_per_packet_mj"] == pytest.approx(run.summary["energy_per_packet_mj"])


def test_a_live_run_with_an_application_and_sumo_opens_whole():
    run = emulator.open_results(STORED / "live")
    assert run.table("messages")["payload"].tolist() == [b"hello\n"]
    assert run.table("collisions")[["collider", "victim"]].to_numpy().tolist() == [["car3", "car2"]]
    assert (len(run.application), len(run.table("trips"))) == (20, 20)
    again = summarise(accounts_of(run.path, run.info))
    for key in ("messages_by_origin", "collisions", "datagrams_offered", "late_p99_ms"):
        assert again[key] == run.summary[key]


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("dcc", "stations"),
        ("neighbours", "cycles"),
        ("sidelink", "selections"),
        ("mode-1", "misses"),
    ],
)
def test_runs_in_which_everybody_sends_open_whole(name, table):
    run = emulator.open_results(STORED / "everybody" / name)
    assert all(len(run.table(own)) for own in (table, "beacons", "pir", "ages", "deliveries"))
    again = summarise(accounts_of(run.path, run.info))
    for key, value in run.summary.items():
        if isinstance(value, int | float):
            assert again[key] == pytest.approx(value), key


def test_a_sweep_of_format_1_opens():
    assert emulator.open_results(STORED / "sweep").summary["frame.slots"].tolist() == [3, 4]


@pytest.mark.parametrize(
    "folder", ["comparison", "comparison/ocsi", "sweep", "methods", "live", "everybody"]
)
def test_every_command_reads_format_1(cli, folder):
    commands = ["inspect", "report -o a.html", "export --format csv -o csv", "export -o a.svg"]
    if folder != "sweep":
        commands += [
            "inspect --frame 1",
            "inspect --packet 0",
            "inspect --measures",
            "export -o a.json",
        ]
    assert [cli(*c.split(), STORED / folder).code for c in commands] == [0] * len(commands)


def test_a_run_of_format_1_can_be_played_again(run):
    old = emulator.open_results(STORED / "comparison/gpcsi")
    with pytest.warns(emulator.BeamcastWarning, match=r"beamcast 0\.1\.0"):
        new = run(old.path / "run.json")
    assert new.links["path_loss_db"].tolist() == pytest.approx(old.links["path_loss_db"].tolist())


@pytest.mark.parametrize("command", ["inspect new", "report new", "run new/run.json"])
def test_a_newer_format_is_refused_plainly(cli, command):
    marker = Path(shutil.copytree(STORED / "comparison/ocsi", "new"), "run.json")
    marker.write_text(json.dumps({**json.loads(marker.read_text()), "format_version": 2}))
    done = cli(*command.split())
    assert (done.code, "format 2" in done.err, "Upgrade" in done.err) == (2, True, True)
