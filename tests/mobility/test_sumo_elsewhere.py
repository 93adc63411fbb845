"""SUMO when it is interrupted, its cache, and its files in another place."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import emulator
from emulator.common import limits
from tests.helpers import CASES, needs_libsumo

pytestmark = [needs_libsumo, pytest.mark.slow]
QUICK = {"access.method": "csma", "radio.antennas": 1, "frames": 3}


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMCAST_CACHE", str(tmp_path / "cache"))
    return shutil.copytree(CASES / "live", tmp_path / "project")


def sumos_in(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            simulates = b"--fcd-output=stdout" in (process / "cmdline").read_bytes()
            if simulates and (process / "cwd").resolve() == folder:
                found.append(int(process.name))
        except OSError:
            continue
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's /proc")
@pytest.mark.parametrize("whom", ["SIGTERM", "SIGINT", "SIGKILL", "the sweep"])
def test_nothing_is_cached_of_a_sumo_that_was_stopped(project, tmp_path, whom):
    config = project / "two.sumocfg"
    config.write_text(config.read_text().replace("\n\n", '<end value="1e9"/>'))
    command = (
        ["run"] if whom != "the sweep" else ["sweep", "--over=mobility.sumo_seed=1,2,3", "--jobs=2"]
    )
    with subprocess.Popen(
        [sys.executable, "-m", "emulator", *command, "highway", "--trace", config],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not any(draft.stat().st_size > 999 for draft in tmp_path.glob("cache/*.draft")):
            assert process.poll() is None
            time.sleep(0.05)
        if whom == "the sweep":
            os.killpg(process.pid, signal.SIGINT)
        else:
            os.kill(*sumos_in(project), signal.Signals[whom])
        said = process.communicate(timeout=60)[1].decode()
    assert process.returncode == (130 if whom == "the sweep" else 2)
    assert any(words in said for words in ("nterrupted", "killed by signal 9"))
    assert not [*tmp_path.glob("cache/*")]
    assert not sumos_in(project)


def test_a_cache_that_cannot_be_written_is_named(project, run, write, monkeypatch):
    monkeypatch.setenv("BEAMCAST_CACHE", str(write("file", "") / "cache"))
    with pytest.raises(emulator.InputError, match=r"cannot be kept in .* BEAMCAST_CACHE"):
        run("highway", QUICK, project / "two.sumocfg")


def test_sumos_traces_count_towards_the_caches_limit(project, run, write, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CACHED_BYTES", 1)
    own = write("cache/notes.txt", "not beamcast's")
    for seed in range(6):
        run("highway", QUICK | {"mobility.sumo_seed": seed}, project / "two.sumocfg")
    assert len([*tmp_path.glob("cache/*.gz")]) == 3
    assert own.exists()


@pytest.fixture
def entangled(project, write, monkeypatch):
    """It names files in every way that holds only in this place."""
    (project / "results").mkdir()
    monkeypatch.setenv("ROUTES", str(project))
    (project / "link.net.xml").symlink_to(
        shutil.move(project / "road.net.xml", project / "results")
    )
    write(
        "project/all.add.xml",
        f'<additional><include href="{project}/detector.add.xml"/></additional>',
    )
    options = {
        "net-file": "link.net.xml",
        "route-files": "${ROUTES}/two.rou.xml",
        "additional-files": project / "all.add.xml",
        "device.ssm.probability": 1,
        "device.ssm.file": "results/ssm.xml",
    }
    tags = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
    return write("project/entangled.sumocfg", f"<configuration>{tags}</configuration>")


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("name", ["detector", "entangled"])
def test_a_run_repeats_when_it_is_moved_and_its_project_is_gone(project, request, run, name, live):
    (project / "results").mkdir() if name == "detector" else request.getfixturevalue(name)
    before = {*project.rglob("*")}
    first = run("highway", QUICK | {"mobility.live": live}, project / f"{name}.sumocfg")
    nodes = first.nodes
    assert {*project.rglob("*")} == before
    shutil.rmtree(project)
    again = run(first.path.rename("moved") / "run.json")
    assert again.nodes.equals(nodes)
    assert run(again.path.rename("moved-twice") / "run.json").nodes.equals(nodes)
    assert emulator.run(emulator.load_scenario("highway", QUICK), "moved", force=True)
    assert not Path("moved/run-inputs").exists()


def test_a_worker_needs_only_what_it_is_sent(project, entangled, run):
    from emulator.experiments.points import packed_files, places_on_worker, run_point_elsewhere

    scenario = emulator.load_scenario("highway", QUICK | {"mobility.live": True}, trace=entangled)
    here, places = run(scenario).summary, places_on_worker(scenario)
    contents = packed_files(scenario, places)
    shutil.rmtree(project)
    sent = {str(file): (place, contents[file]) for file, place in places.items()}
    assert run_point_elsewhere(scenario, sent, emulator.__version__)[:2] == (here, None)
