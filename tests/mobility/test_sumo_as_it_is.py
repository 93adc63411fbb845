"""SUMO's configurations, against what the real program makes of them."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from emulator import BeamcastWarning, InputError, load_scenario
from emulator.building.movement import buildings_file
from emulator.mobility.polygons import read_buildings
from emulator.mobility.sumo.programs import find_program
from tests.helpers import CASES, ROOT, S, load, needs_sumo, where

pytestmark = [pytest.mark.slow, needs_sumo]


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BEAMCAST_CACHE", str(tmp_path / "cache"))
    folder = Path(shutil.copytree(CASES / "sumo", tmp_path / "user"))
    for name in ("junction.net.xml", "junction.rou.xml"):
        shutil.copy(ROOT / "scenarios" / name, folder)
    shutil.copy(folder / "ped.rou.xml", folder / "my routes.rou.xml")
    monkeypatch.chdir(folder)


def call(program, *arguments):
    found = find_program(program)
    environment = {**os.environ, "SUMO_HOME": found.home or ""}
    subprocess.run([found.path, *arguments], check=True, capture_output=True, env=environment)


def plain(config, *more):
    """{time: {id: (x, y, speed)}}"""
    call("sumo", "-c", config, "--fcd-output", "../plain.xml", *more)
    return {
        float(step.get("time")): {
            car.get("id"): tuple(float(car.get(key)) for key in ("x", "y", "speed"))
            for car in step.iter("vehicle")
        }
        for step in ElementTree.parse("../plain.xml").getroot()
    }


def assert_same_traffic(movement, steps):
    for time_s, cars in steps.items():
        if movement.start_ns <= time_s * S <= movement.start_ns + movement.end_ns:
            found = where(movement, time_s)
            assert found.keys() == cars.keys()
            assert all(found[name] == pytest.approx(cars[name][:2], abs=0.006) for name in cars)


def configure(name="my.sumocfg", **options):
    options = {
        "net-file": "junction.net.xml",
        "route-files": "junction.rou.xml",
        "end": 30,
    } | options
    body = "".join(f'<{key} value="{value}"/>' for key, value in options.items())
    Path(name).write_text(f"<configuration>{body}</configuration>")
    return Path(name)


def snapshot():
    return {p: (p.stat().st_mtime_ns, p.read_bytes()) for p in Path().rglob("*") if p.is_file()}


def test_no_command_touches_the_users_files(cli):
    Path("sub").mkdir()
    Path("sub/more.add.xml").write_text(
        '<additional><inductionLoop id="d" lane="WC_0" pos="5" period="10" file="loop.xml"/>'
        f'<edgeData id="e" file="{Path("edges.xml").absolute()}"/>'
        '<timedEvent type="SaveTLSStates" source="C" dest="../lights.xml"/></additional>'
    )
    many = {
        "additional-files": "sub/more.add.xml",
        **{"log": "sumo.log", "vtk-output": "sub/vtk", "fcd-output": "fcd.xml"},
        **{"save-state.period": 10, "save-state.period.keep": 1, "device.ssm.probability": 1},
    }
    configs = ["outputs.sumocfg", configure(**many)]
    for config in configs:
        call("sumo", "-c", config)
    before = snapshot()
    assert before[Path("tripinfos.xml")][1].count(b"<tripinfo ") == 37
    for config in configs:
        assert cli("check", "highway", "--trace", config, "--set=mobility.end_s=20").code == 0
        assert cli("positions", config).code == 0
        assert (
            cli("run", "highway", "--trace", config, "--set=frames=2", "-o../o", "--force").code
            == 0
        )
    assert snapshot() == before


def test_the_end_of_the_window_does_not_change_the_flows():
    movement = load("number.sumocfg", end_s=60)
    assert len(where(movement, 50)) == 3
    assert_same_traffic(movement, plain("number.sumocfg"))


@pytest.mark.parametrize("way", ["escaped", "variable", "text", "included"])
def test_an_edit_to_any_input_is_noticed(way, monkeypatch):
    config, routes = Path("saved.sumocfg"), Path("my routes.rou.xml")
    monkeypatch.setenv("ROUTES", str(routes.absolute()))
    if way == "variable":
        config = configure(**{"route-files": "${ROUTES}"})
    elif way == "text":
        config.write_text(
            config.read_text().replace(' value="my%20routes.rou.xml"/>', f">{routes}</route-files>")
        )
    elif way == "included":
        Path("outer.xml").write_text(f'<routes><include href="{routes}"/></routes>')
        config = configure(**{"route-files": "outer.xml"})
    assert "car2" in where(load(config), 5)
    routes.write_text(routes.read_text().replace("car2", "renamed"))
    assert_same_traffic(movement := load(config), plain(config))
    assert "renamed" in where(movement, 5)


def test_a_file_named_in_an_additional_file_or_a_variable_is_noticed(monkeypatch):
    Path("signs.xml").write_text(
        '<additional><variableSpeedSign id="s" lanes="WC_0" file="steps.xml"/></additional>'
    )
    config = configure(**{"additional-files": "signs.xml", "seed": "${SEED}"})
    for speed, seed in ((3, 1), (9, 1), (9, 2)):
        monkeypatch.setenv("SEED", str(seed))
        Path("steps.xml").write_text(f'<vss><step time="0" speed="{speed}"/></vss>')
        assert_same_traffic(load(config), plain(config))


def test_a_seed_wins_over_random():
    assert_same_traffic(
        load("random.sumocfg", sumo_seed=7), plain("random.sumocfg", "--random=false", "--seed=7")
    )
    with pytest.warns(BeamcastWarning, match=r"random traffic.*mobility\.sumo_seed"):
        load("random.sumocfg")


@pytest.mark.parametrize(
    ("config", "undone"),
    [
        ("road.sumo.cfg", []),
        ("remote_port.sumocfg", ["--remote-port=0"]),
        ("prefixdir.sumocfg", ["--output-prefix", ""]),
        ("fmtparq.sumocfg", ["--output.format=xml"]),
    ],
)
def test_a_configuration_runs_whatever_its_name_client_or_output_form(config, undone):
    assert_same_traffic(load(config), plain(config, *undone))


def test_a_configuration_is_known_by_its_content_and_the_model_can_be_said(cli):
    config = configure("traffic.xml")
    for more in ([], ["--set=mobility.model=sumo"]):
        assert cli("check", "highway", "--trace", config, *more).code == 0


@pytest.mark.parametrize("text", ["<configuration><nonsense value='1'/></configuration>", "<a", ""])
def test_a_broken_configuration_is_refused(text):
    Path("bad.sumocfg").write_text(text)
    with pytest.raises(InputError, match=r"bad\.sumocfg"):
        load("bad.sumocfg")


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for the process in /proc")
def test_sumo_opens_no_socket_and_ends_when_beamcast_is_killed():
    config = configure(**{"end": 10**9, "remote-port": 48813})
    ours = subprocess.Popen([sys.executable, "-m", "emulator", "positions", config])

    def running():
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            try:
                here = (process / "cwd").resolve() == Path.cwd()
                if here and b"--fcd-output=" in (process / "cmdline").read_bytes():
                    found.append(process)
            except OSError:
                continue
        return found

    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.05)
        return condition()

    try:
        (sumo,) = wait_until(running)
        assert not [fd for fd in (sumo / "fd").iterdir() if "socket:[" in os.path.realpath(fd)]
    finally:
        ours.send_signal(signal.SIGKILL)
        ours.wait()
    assert wait_until(lambda: not running())


def test_persons_come_even_if_they_have_an_output_of_their_own():
    names = load("persfcd.sumocfg", persons=True, jumps=True).tracks.names
    assert sorted(set(names)) == ["car", "car2", "rider", "walker"]


@pytest.mark.parametrize("own_file", [False, True])
def test_mesoscopic_speeds_are_sumos(own_file):
    steps = plain("meso.sumocfg")
    tracks = load("../plain.xml" if own_file else "meso.sumocfg", jumps=True).tracks
    assert tracks.speed_percentile(100) <= max(c[2] for s in steps.values() for c in s.values()) + 1
    errors = [
        tracks.poses(np.array([node]), t * S).speed[0] - steps[t][tracks.names[node]][2]
        for t in range(59)
        for node in tracks.present(t * S)
    ]
    assert np.median(np.abs(errors)) < 0.05


@pytest.mark.parametrize("step_s", [0.01, 0.1, 0.5, 1])
def test_speeds_are_sumos_across_instant_lane_changes(step_s):
    call(
        "netgenerate", "--grid", "--grid.number=2", "--grid.length=400", "-L2", "-o", "two.net.xml"
    )
    Path("two.rou.xml").write_text(
        '<routes><vType id="slow" maxSpeed="3"/><route id="r" edges="A0B0"/>'
        '<vehicle id="a" type="slow" route="r" depart="0" departPos="30"/>'
        '<vehicle id="b" route="r" depart="0"/></routes>'
    )
    config = configure(
        **{"net-file": "two.net.xml", "route-files": "two.rou.xml", "step-length": step_s}
    )
    steps, tracks = plain(config), load(config, jumps=True).tracks
    assert len({cars["b"][1] for cars in steps.values() if "b" in cars}) == 2
    node, times = np.array([tracks.names.index("b")]), [t for t in steps if "b" in steps[t]]
    ours = [tracks.poses(node, round(t * S)).speed[0] for t in times[:-1]]
    assert ours == pytest.approx([steps[t]["b"][2] for t in times[1:]], abs=1.2)


def test_the_vehicle_class_says_who_is_tall():
    assert [kind.is_tall for kind in load("tall.sumocfg").tracks.vehicle_types] == [True] * 3
    routes = Path("tall.rou.xml")
    routes.write_text(routes.read_text().replace('"citybus" vClass="bus"', '"citybus"'))
    assert [kind.is_tall for kind in load("tall.sumocfg").tracks.vehicle_types] == [
        True,
        False,
        True,
    ]


def test_a_configuration_that_records_only_some_vehicles_is_named():
    with pytest.warns(BeamcastWarning, match=r"device\.fcd\.probability"):
        load(configure(**{"device.fcd.probability": 0.5}))


def test_vehicles_and_buildings_stay_together_on_a_projected_network(cli):
    Path("n.xml").write_text(
        '<nodes><node id="a" x="13.60" y="52.30"/><node id="b" x="13.61" y="52.30"/></nodes>'
    )
    Path("e.xml").write_text('<edges><edge id="e" from="a" to="b"/></edges>')
    call("netconvert", "-n", "n.xml", "-e", "e.xml", "--proj.utm", "-o", "geo.net.xml")
    Path("geo.xml").write_text(
        '<additional><poly id="p" type="building" geo="1" '
        'shape="13.60,52.30 13.61,52.30 13.61,52.301"/></additional>'
    )
    network = {"net-file": "geo.net.xml", "route-files": "road.rou.xml"}
    steps = plain(configure(**network))
    config = configure(**network, **{"fcd-output.utm": "true"})
    assert_same_traffic(load(config), steps)
    file = buildings_file(
        load_scenario("urban", {"channel.buildings_file": "geo.xml"}, trace=config)
    )
    junctions = ElementTree.parse("geo.net.xml").iter("junction")
    corners = [[float(junction.get(axis)) for axis in "xy"] for junction in junctions]
    assert read_buildings(file, ["building"], None)[0][:2] == pytest.approx(
        np.array(corners), abs=0.02
    )
    command = ["check", "urban", "--set=channel.buildings_file=geo.xml", "--trace"]
    assert (cli(*command, config).code, cli(*command, config).err) == (0, "")
    assert "no projection" in cli(*command, "road.sumo.cfg").err


def test_a_run_on_sumo_repeats_where_it_is_sent(run, tmp_path):
    first = run("highway", {"frames": 5, "mobility.start_s": 20}, "outputs.sumocfg")
    links, sent = first.links, Path(shutil.move(first.path, tmp_path / "sent"))
    Path("junction.rou.xml").unlink()
    assert run(sent / "run.json").links.equals(links)
