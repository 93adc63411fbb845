import importlib.util
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import emulator
from tests.helpers import positions_csv

SHORT = ("--set", "frames=2")


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", ["run", "compare", "check"])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["paper", "--set", "radio.antenas=2"], "Did you mean 'radio.antennas'?"),
        (["paper", "--set", "csi.gamma=1.5"], "at most 1"),
        (["paper", "--set", "frames"], "write a key and a value"),
        (["paper", "--set", "mobility.file=gone.csv"], "gone.csv: no such file"),
        (["highway", "--trace", "gone.xml"], "gone.xml: no such file"),
        (["gone.toml"], "neither a scenario file nor a bundled scenario"),
        (["paper", "--set", "network.source=zed"], "'zed' is not a node"),
        (["paper", "--set", "frame.slots=2"], "needs 3 slots"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(cli, tmp_path, command, arguments, words):
    result = cli(command, *arguments)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert words in result.err
    assert not list(tmp_path.iterdir())


def test_a_comparison_checks_all_its_runs_before_it_writes(cli, tmp_path):
    assert cli("compare", "paper", "--over", "frame.slots=4,2").code == 2
    assert not list(tmp_path.iterdir())


def test_runs_without_a_folder_each_get_a_new_one(cli):
    results = [cli("run", "paper", *SHORT) for _ in range(2)]
    assert len(list(Path("runs").iterdir())) == 2
    assert "connectivity" in results[0].out
    assert "Running" in results[0].err
    assert "too short to tell" in results[0].err
    assert cli("run", "paper", "--set", "frames=100", "--quiet").err == ""


def test_results_are_replaced_only_by_force_and_nothing_else_is(cli, write):
    cli("compare", "paper", *SHORT, "-o", "out", "--set", "output.channels=true")
    mine = [write(name, "mine") for name in ("out/notes.txt", "out/ocsi/channels/plot.png")]
    before = contents("out")
    assert "--force" in cli("run", "paper", *SHORT, "-o", "out").err
    assert cli("run", "paper", "--set", "frame.slots=1", "-o", "out", "--force").code == 2
    assert contents("out") == before

    assert cli("run", "paper", *SHORT, "-o", "out", "--force").code == 0
    assert isinstance(emulator.open_results("out"), emulator.Run)
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert len(contents("out/ocsi")) == 1
    assert not Path("out/gpcsi").exists()


def test_force_spares_another_programs_files_of_the_same_name(cli, write):
    write("out/run.json", '{"format_version": 1}')
    before = contents("out")
    result = cli("run", "paper", *SHORT, "-o", "out", "--force")
    assert (result.code, contents("out")) == (2, before)


def test_compare_over_another_key(cli):
    cli("compare", "paper", *SHORT, "--over", "csi.gamma=0,0.5", "-o", "out")
    assert "0.5 - 0" in cli("inspect", "out").out
    runs = emulator.open_results("out").runs
    assert [run.links["gamma"].iloc[0] for run in runs.values()] == pytest.approx([0, 0.5])


@pytest.mark.slow
def test_each_bundled_scenario_can_be_copied_and_checked(cli):
    names = [line.split()[0] for line in cli("scenarios").out.splitlines()]
    assert {
        "paper",
        "highway",
        "platoon",
        "roadside",
        "sensor-sharing",
        "urban",
        "hazard-warning",
        "junction",
        "versus",
        "detour",
        "emergency-brake",
    } == set(names)
    for name in names:
        assert cli("new", name).code == 0
        checked = cli("check", f"{name}.toml")
        if name in ("detour", "emergency-brake") and not importlib.util.find_spec("libsumo"):
            assert "pip install" in checked.err
        else:
            assert "is valid" in checked.out
        assert "exists already" in cli("new", name).err


def test_a_name_that_looks_like_markup_is_shown_as_it_is(cli, write):
    write("n.csv", positions_csv({"0": (0, 0), "[red]": (1, 0), "[/b]": (2, 0)}))
    cli("run", "paper", *SHORT, "--set", "mobility.file=n.csv", "-o", "out")
    assert "[red] -> [/b]" in cli("inspect", "out", "--frame", 0).out


def test_a_newer_format_is_refused(cli):
    cli("run", "paper", *SHORT, "-o", "out")
    marker = Path("out/run.json")
    marker.write_text(json.dumps({**json.loads(marker.read_text()), "format_version": 99}))
    assert "Upgrade beamcast" in cli("inspect", "out").err


def test_ctrl_c_keeps_the_frames_so_far():
    command = [
        sys.executable,
        "-m",
        "emulator",
        "run",
        "paper",
        "--set",
        "frames=100000",
        "-o",
        "o",
    ]
    with subprocess.Popen(
        [*command, "--set", "output.channels=true"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not Path("o/channels/frame-000003.npz").exists():
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.05)
        process.send_signal(signal.SIGINT)
        assert "frames are stored in o" in process.stderr.read()
    run = emulator.open_results("o")
    assert (process.returncode, run.info["status"]) == (130, "interrupted")
    assert len(run.links) == len(run.deliveries) == 29 * run.summary["frames"] >= 29 * 4
