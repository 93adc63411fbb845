"""The closed loop, against the real SUMO."""

import importlib.metadata
import importlib.util
import os
import shutil
import signal
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import emulator
from emulator.building.world import build_world
from emulator.engine.outside import sumo as stepping
from emulator.mobility.sumo.programs import find_program
from tests.helpers import CASES, ROOT, needs_libsumo

pytestmark = needs_libsumo
BRAKE = ROOT / "scenarios" / "emergency-brake.sumocfg"


class Idle:
    def __init__(self, node):
        pass


def live(config, application=Idle, **keys):
    base = {
        "mobility": {"model": "sumo", "file": str(config), "live": True},
        "access.method": "csma",
        "radio.antennas": 1,
        "stream": {"load": 0, "message_bytes": 300},
        "application.class": application,
    }
    return emulator.load_scenario(base, {key.replace("__", "."): v for key, v in keys.items()})


def plain_sumo(config, *options):
    """The positions and the trips of `sumo -c`."""
    outputs = ["--fcd-output=fcd.xml", "--tripinfo-output=trips.xml", "--precision=4"]
    subprocess.run([find_program().path, "-c", config, *outputs, *options], check=True)
    rows = [
        (float(step.get("time")), one.get("id"), float(one.get("x")), float(one.get("y")))
        for step in ElementTree.parse("fcd.xml").getroot()
        for one in step
    ]
    trips = pd.DataFrame([trip.attrib for trip in ElementTree.parse("trips.xml").getroot()])
    return pd.DataFrame(rows, columns=["time_s", "node", "x_m", "y_m"]), trips


def timed_nodes(run):
    return run.nodes.merge(run.frames[["frame", "time_s"]].round(6))


def assert_same_vehicles(run, expected):
    both = timed_nodes(run).merge(expected, how="outer", on=["time_s", "node"])
    assert len(both) == len(expected) == len(run.nodes)
    assert np.hypot(both["x_m_x"] - both["x_m_y"], both["y_m_x"] - both["y_m_y"]).max() < 0.001


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("junction", {"stream__load": 1}),
        pytest.param("junction", {"access__method": "scheduled"}, marks=pytest.mark.slow),
        pytest.param("detour", {}, marks=pytest.mark.slow),  # which has no end of its own
    ],
)
@pytest.mark.filterwarnings("ignore:.*coherence time")
def test_an_idle_application_leaves_the_traffic_of_plain_sumo(name, keys):
    config = ROOT / "scenarios" / f"{name}.sumocfg"
    run = emulator.run(live(config, frame__period_ms=500, **keys), "out")
    positions, trips = plain_sumo(config)
    assert_same_vehicles(run, positions)
    ours = run.table("trips").dropna().set_index("vehicle").loc[trips["id"]].drop(columns="outcome")
    theirs = trips[["depart", "departDelay", "arrival"]].astype(float)
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), abs=1e-3)
    assert run.summary["mean_trip_time_s"] == pytest.approx(trips["duration"].astype(float).mean())
    assert run.summary["trips"] + run.summary["trips_unfinished"] == positions["node"].nunique()
    assert (run.info["status"], run.info["scenario"]["frames"]) == ("complete", len(run.frames))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")
@pytest.mark.parametrize("name", ["meso", "persfcd", "outputs", "prefixdir", "remote_port", "tall"])
def test_odd_configurations_run_and_their_folder_stays_as_it_is(tmp_path, name):
    folder = shutil.copytree(CASES / "sumo", tmp_path / "own")
    for file in (ROOT / "scenarios").glob("junction.*.xml"):
        shutil.copy(file, folder)
    before = {path: path.read_bytes() for path in folder.rglob("*")}
    run = emulator.run(live(folder / f"{name}.sumocfg", duration_s=20, stream__load=0.1), "out")
    assert len(run.nodes)
    assert {path: path.read_bytes() for path in folder.rglob("*")} == before


@pytest.mark.slow
def test_a_window_in_time_and_space_has_the_vehicles_that_are_in_it():
    config = ROOT / "scenarios" / "junction.sumocfg"
    positions = plain_sumo(config)[0]
    west, east = positions["x_m"].quantile([0.2, 0.8]) + 0.123
    keys = {"mobility__start_s": 30, "mobility__end_s": 50, "frame__period_ms": 500}
    run = emulator.run(live(config, mobility__area_m=[west, -1e4, east, 1e4], **keys), "out")
    inside = positions["time_s"].between(30, 50) & positions["x_m"].between(west, east)
    assert_same_vehicles(run, positions[inside])


class Commander:
    """The leader does each of `commands` at its time, and logs its state every 25 ms."""

    def __init__(self, node, commands):
        self.node = node
        if node.id == "car0":
            self.watch()
            for time_s, name, *arguments in commands:
                node.after(time_s, lambda n=name, a=arguments: getattr(node.vehicle, n)(*a))

    def watch(self):
        sumos = self.node.sumo.vehicle.getSpeed(self.node.id)
        self.node.log(x_m=self.node.position[0], speed=self.node.speed_mps, sumos=sumos)
        self.node.after(0.025, self.watch)


def test_commands_act_from_the_next_step_and_positions_between_steps_are_on_a_line():
    commands = [(1.03, "brake", 10), (8, "set_speed", 5), (14, "release")]
    scenario = live(BRAKE, Commander, duration_s=20, application__options={"commands": commands})
    log = emulator.run(scenario, "out").application.round({"time_s": 6}).set_index("time_s")
    steps = log[::4]
    # Harder than its type allows, from 1.1 s on; it then stays, though the road is free.
    braking = steps.loc[:8]
    assert braking["speed"].to_numpy() == pytest.approx(
        (30 - 10 * (braking.index - 1.1)).to_numpy().clip(0, 30)
    )
    assert log["x_m"][8] == pytest.approx(800 + 30 * 1.1 + 30**2 / 20)
    assert steps["speed"].loc[11:14].tolist() == pytest.approx([5] * 31)
    assert steps["speed"][19] > 12
    assert steps["speed"].to_numpy() == pytest.approx(steps["sumos"].to_numpy())
    on_the_line = np.interp(log.loc[:19].index, steps.index, steps["x_m"])
    assert log["x_m"].loc[:19].to_numpy() == pytest.approx(on_the_line)


@pytest.mark.slow
def test_a_gentle_warning_does_not_keep_a_driver_from_braking_harder(write):
    class Gentle:
        def __init__(self, node):
            node.after(1, lambda: node.vehicle.brake(8 if node.id == "first" else 0.5))

    car = '<trip id="{}" depart="0" departPos="{}" departSpeed="25" from="road" to="road"/>'
    cars = car.format("first", 100) + car.format("second", 60)
    assert (
        emulator.run(live(own_config(write, cars), Gentle, duration_s=10), "o").summary[
            "collisions"
        ]
        == 0
    )


def own_config(write, routes):
    write("own.rou.xml", f"<routes>{routes}</routes>")
    network = ROOT / "scenarios" / "emergency-brake.net.xml"
    options = {
        "net-file": network,
        "route-files": "own.rou.xml",
        "step-length": 0.1,
        "route-steps": 1,
    }
    tags = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
    return write(
        "own.sumocfg", f'<configuration>{tags}<time-to-teleport value="-1"/></configuration>'
    )


@pytest.fixture(scope="module")
def emergency(tmp_path_factory):
    scenario = emulator.load_scenario("emergency-brake")
    return emulator.compare(scenario, tmp_path_factory.mktemp("brake"))


@pytest.mark.slow
def test_a_delivered_warning_prevents_the_pile_up_and_a_faint_one_does_not(emergency, run):
    collisions = emergency.summary["collisions"]
    assert collisions["no-radio"] >= 15
    assert collisions["flooding"] == collisions["relay"] == 0
    pairs = emergency.runs["no-radio"].table("collisions")[["collider", "victim"]].to_numpy()
    assert len({frozenset(pair) for pair in pairs}) == len(pairs) == collisions["no-radio"]
    for variant in ("flooding", "relay"):
        faint = run("emergency-brake", {"variant": variant, "radio.max_power_dbm": -60})
        assert (faint.summary["delivered"], faint.summary["collisions"]) == (0, len(pairs))


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["single-hop", "flooding", "relay"])
def test_no_car_reacts_before_its_logged_reception(emergency, variant):
    warned, unwarned = (timed_nodes(emergency.runs[name]) for name in (variant, "no-radio"))
    both = warned.merge(unwarned, on=["time_s", "node"])
    differs = (both["x_m_x"] != both["x_m_y"]) | (both["speed_mps_x"] != both["speed_mps_y"])
    first_s = both[differs].groupby("node")["time_s"].min()
    received_s = emergency.runs[variant].deliveries.set_index("node")["received_s"].dropna()
    assert len(received_s) > 10
    assert (first_s - received_s).dropna().between(0, 0.1).sum() == len(received_s)


@pytest.mark.slow
def test_the_views_show_the_collisions(emergency, cli, open_page):
    first = emergency.runs["no-radio"].table("collisions").iloc[0]
    assert f"{first['collider']} into {first['victim']}" in cli("inspect", emergency.path).out
    page = open_page(emergency)
    counts = page.locator("[data-figure=collisions]").all_inner_texts()
    assert counts == [*map(str, emergency.summary["collisions"])]
    page.click("#next-collision")
    assert page.locator(".crashes").all_inner_texts() == [
        "1 collision so far; {collider} ran into {victim} at {time_s} s.".format(**first)
    ]
    assert '"name":"crash"' in emulator.export(emergency, "t.json").read_text()


@pytest.mark.slow
def test_warned_drivers_go_round_and_save_time_over_seeds(cli):
    assert cli("new", "detour", "-o", "own/detour.toml").code == 0
    over = {"variant": ["no-radio", "flooding"]}
    sweep = emulator.sweep("own/detour.toml", "out", over=over, seeds=5)
    times = sweep.results.pivot(index="seed", columns="variant", values="mean_trip_time_s")
    saved = times["no-radio"] - times["flooding"]
    assert saved.mean() > 2.776 * saved.sem() > 0  # Student's t, for five seeds
    assert not sweep.results["trips_unfinished"].any()
    summary = sweep.summary.set_index("variant").loc["flooding"]
    assert summary["mean_trip_time_s_ci_high"] == pytest.approx(
        times["flooding"].mean() + 2.776 * times["flooding"].sem(), rel=1e-3
    )


def test_node_sumo_is_sumos_own_interface():
    class Curious:
        def __init__(self, node):
            sumo = node.sumo
            light = next(iter(sumo.trafficlight.getIDList()))
            logic = sumo.trafficlight.getAllProgramLogics(light)[0]
            logic.programID = "mine"
            sumo.trafficlight.setProgramLogic(light, logic)
            sumo.vehicle.setMaxSpeed(node.id, speed=np.float32(3))
            with pytest.raises(sumo.TraCIException, match="not known"):
                sumo.vehicle.getSpeed("nobody")
            with pytest.raises(emulator.InputError, match="beamcast starts, steps and closes"):
                sumo.simulationStep()
            with pytest.raises(emulator.InputError, match="no edge 'CX'"):
                node.vehicle.reroute(avoid="CX")
            node.log(
                program=sumo.trafficlight.getProgram(light),
                phases=len(logic.phases[0].state) > 0,
                top=sumo.vehicle.getMaxSpeed(node.id),
                constant=sumo.constants.VAR_SPEED,
                has_way=node.vehicle.reroute(avoid=sumo.vehicle.getRoute(node.id)[-1]),
            )

    run = emulator.run(live(ROOT / "scenarios" / "junction.sumocfg", Curious, frames=1), "out")
    assert run.application.iloc[0, 2:].tolist() == ["mine", True, 3, 0x40, False]


def sumo_processes():
    own = Path(f"/proc/{os.getpid()}/task/{os.getpid()}/children").read_text().split()
    return [int(pid) for pid in own if "server.py" in Path(f"/proc/{pid}/cmdline").read_text()]


@pytest.mark.skipif(
    not Path("/proc/thread-self/children").exists(), reason="it needs Linux's /proc"
)
def test_a_crash_inside_sumo_gives_a_message_and_keeps_the_results():
    class Crasher:
        def __init__(self, node):
            if node.id == "car0":
                node.after(1, lambda: os.kill(*sumo_processes(), signal.SIGABRT))

    with pytest.raises(
        emulator.InputError, match=r"at 1(\.1)? s, .*SUMO stopped.*crashed.*SIGABRT"
    ):
        emulator.run(live(BRAKE, Crasher), "out")
    assert emulator.open_results("out").frames["time_s"].max() >= 1
    assert not sumo_processes()


CAR = '<vehicle id="{}" depart="{}" departSpeed="20"><route edges="{}"/></vehicle>'


@pytest.mark.slow
def test_an_error_that_sumo_meets_on_the_way_is_told_in_its_words(write):
    cars = [CAR.format(f"v{n}", 2 * n, "road") for n in range(4)] + [
        CAR.format("lost", 9, "nowhere")
    ]
    with pytest.raises(emulator.InputError, match=r"at \d.* SUMO stopped.*'nowhere'"):
        emulator.run(live(own_config(write, "".join(cars))), "out")
    assert len(emulator.open_results("out").frames) > 30


@pytest.mark.slow
@pytest.mark.parametrize(
    ("routes", "keys", "words"),
    [
        (CAR.format("a", 0, "nowhere"), {}, "SUMO stopped.*'nowhere'"),
        ("", {}, "has no vehicles"),
        (CAR.format("a", 0, "road"), {"mobility__start_s": 999}, "start_s is after the last step"),
        (CAR.format("abc", 0, "road"), {"network__source": "abd"}, "Did you mean 'abc'"),
    ],
)
def test_what_cannot_start_is_refused_before_the_run(write, routes, keys, words):
    with pytest.raises(emulator.InputError, match=words):
        build_world(live(own_config(write, routes), **keys))


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"access__method": "scheduled", "frame__when": "on-demand"}])
def test_traffic_that_stands_for_good_ends_a_run_that_has_no_length(write, monkeypatch, keys):
    class Stopper:
        def __init__(self, node):
            node.vehicle.brake(10)

    monkeypatch.setattr(stepping, "LONGEST_STANDSTILL_S", 3)
    with pytest.warns(emulator.BeamcastWarning, match="no vehicle has moved.*ends at 4.9 s"):
        run = emulator.run(
            live(own_config(write, CAR.format("a", 0, "road")), Stopper, **keys), "o"
        )
    assert (run.info["status"], run.info["scenario"]["frames"]) == ("complete", 50)


def test_without_the_extra_the_message_says_what_to_install(monkeypatch, cli):
    found = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n == "libsumo" else found(n))
    done = cli("run", "emergency-brake")
    assert done.code == 2
    assert "pip install --upgrade '.[sumo]'" in done.err


def test_unlike_versions_are_told_to_meet_at_the_oldest(monkeypatch, cli):
    versions = {"libsumo": "1.9.2", "traci": "1.9.0", "eclipse-sumo": "1.10.0"}
    real = importlib.metadata.version
    monkeypatch.setattr(importlib.metadata, "version", lambda n: versions.get(n) or real(n))
    done = cli("run", "emergency-brake")
    assert done.code == 2
    assert "pip install 'libsumo==1.9.*' 'traci==1.9.*' 'eclipse-sumo==1.9.*'" in done.err
