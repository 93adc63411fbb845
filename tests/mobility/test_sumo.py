"""With the real program."""

import importlib.util
from pathlib import Path

import pytest

import emulator
from tests.helpers import load, needs_sumo, where


@pytest.fixture
def config(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMCAST_CACHE", str(tmp_path / "cache"))
    cli("new", "junction")
    return Path("junction.sumocfg")


@needs_sumo
def test_the_trace_is_made_once_and_again_when_an_input_changes(config):
    def traces():
        return {path: path.stat().st_mtime_ns for path in Path("cache").iterdir()}

    first, made = where(load(config), 5), traces()
    assert first["eastbound.0"] == pytest.approx((-125, -1.6), abs=15)  # 5 s at 13.9 m/s
    assert (where(load(config), 5), traces()) == (first, made)
    routes = Path("junction.rou.xml")
    routes.write_text(routes.read_text().replace("eastbound", "renamed"))
    assert "renamed.0" in where(load(config), 5)
    assert where(load(config, sumo_seed=7), 5) != where(load(config), 5)
    assert len(traces()) == 3


@needs_sumo
@pytest.mark.slow
def test_a_run_is_that_of_sumos_own_trace_and_a_sweep_notices_its_inputs(config, run):
    keys = {"frames": 10, "mobility.start_s": 45}
    live = run("junction.toml", {**keys, "mobility.model": "sumo", "mobility.file": config})
    assert live.links.equals(run("junction.toml", keys, next(Path("cache").iterdir())).links)
    assert {Path(name).name for name in live.info["inputs"]} >= {"junction.net.xml", config.name}

    scenario = emulator.load_scenario("junction.toml", keys, trace=config)
    emulator.sweep(scenario, "sweep", jobs=1)
    with Path("junction.rou.xml").open("a") as routes:
        routes.write("\n")
    with pytest.raises(emulator.InputError, match=r"junction\.rou\.xml.* has changed"):
        emulator.sweep(scenario, "sweep", jobs=1)


@needs_sumo
def test_sumos_own_complaint_is_passed_on(cli, config):
    Path("junction.net.xml").unlink()
    result = cli("run", "highway", "--trace", config)
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert "junction.net.xml" in result.err


def test_without_sumo_the_message_says_what_to_install(cli, config, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda *_: None)
    monkeypatch.delenv("SUMO_HOME", raising=False)
    monkeypatch.setenv("PATH", "")
    result = cli("run", "highway", "--trace", config)
    assert result.code == 2
    assert "pip install eclipse-sumo" in result.err
