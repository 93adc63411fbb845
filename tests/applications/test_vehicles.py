"""Which vehicles are nodes, how their trips end, and each command, against the real SUMO."""

import shutil
from itertools import count

import numpy as np
import pytest

import emulator
from tests.helpers import CASES, needs_libsumo

pytestmark = [needs_libsumo, pytest.mark.slow]
LIVE = CASES / "live"
TYPE = '<vType id="car" sigma="0" speedDev="0"/><route id="r" edges="in short out"/>'
DEVICE = {"device.rerouting.probability": 1, "device.rerouting.period": 2}


def car(name, position=0, speed=20, depart=0):
    where = f'depart="{depart}" departPos="{position}" departSpeed="{speed}"'
    return f'<vehicle id="{name}" type="car" route="r" {where}/>'


class Script:
    """steps: a node, a time, and a command with its arguments; a dot makes it one of node.sumo."""

    def __init__(self, node, steps=()):
        self.node = node
        for name, time_s, command, *arguments in steps:
            if name == node.id:
                node.after(time_s - node.time_s, lambda c=command, a=arguments: self.do(c, a))

    def do(self, command, arguments):
        domain, _, name = command.rpartition(".")
        owner = getattr(self.node.sumo, domain) if domain else self.node.vehicle
        self.node.log(answer=str(getattr(owner, name)(*arguments)))

    def on_step(self):
        vehicle, name = self.node.sumo.vehicle, self.node.id
        self.node.log(road=vehicle.getRoadID(name), speed=vehicle.getSpeed(name))


@pytest.fixture
def drive(write):
    numbers = count()

    def play(cars, steps=(), options=None, keys=None, types=TYPE, additional=None):
        folder = f"own-{next(numbers)}"
        write(f"{folder}/own.rou.xml", f"<routes>{types}{''.join(cars)}</routes>")
        options = {
            "net-file": LIVE / "road.net.xml",
            "route-files": "own.rou.xml",
            **(options or {}),
        }
        if additional:
            write(f"{folder}/own.add.xml", f"<additional>{additional}</additional>")
            options["additional-files"] = "own.add.xml"
        tags = "".join(f'<{name} value="{value}"/>' for name, value in options.items())
        own = {
            "mobility.file": write(
                f"{folder}/own.sumocfg", f"<configuration>{tags}</configuration>"
            ),
            "application": {"class": Script, "options": {"steps": steps}},
            "frame.period_ms": 1000,
        }
        return emulator.run(
            emulator.load_scenario(LIVE / "crash.toml", own | (keys or {})), f"{folder}/o"
        )

    return play


def outcomes(run):
    return dict(run.table("trips", ["vehicle", "outcome"]).to_numpy().tolist())


def seen(run, node, column):
    return run.application.query("node == @node").set_index("time_s")[column].dropna()


def answers(run):
    return run.application["answer"].dropna().tolist()


@pytest.mark.parametrize(
    ("keys", "frames"),
    [({"duration_s": 2}, 20), ({"stream.message_bytes": 100}, 3), ({"stream.period_ms": 50}, 3)],
)
@pytest.mark.parametrize("name", ["highway", "versus"])
@pytest.mark.parametrize("live", [False, True])
def test_either_spelling_of_a_key_goes_with_a_configuration(run, name, keys, frames, live):
    keys = ({} if "duration_s" in keys else {"frames": 3}) | keys | {"mobility.live": live}
    done = run(name, keys | {"access.method": "csma"}, LIVE / "two.sumocfg")
    assert done.summary["frames"] == frames


def test_the_configuration_chooses_the_same_nodes_live_and_not(run):
    with pytest.warns(emulator.BeamcastWarning, match="sets device.fcd.probability") as told:
        live, traced = (run(LIVE / "share.toml", {"mobility.live": on}) for on in (True, False))
    assert len(told) == 2
    assert set(live.nodes["node"]) == set(traced.nodes["node"])
    assert (live.nodes["node"].nunique(), len(live.table("trips"))) == (6, 20)


@pytest.mark.parametrize(
    ("options", "types", "nodes"),
    [
        ({"device.fcd.explicit": "b"}, TYPE, {"b"}),
        ({}, TYPE.replace("/>", '><param key="has.fcd.device" value="false"/></vType>', 1), None),
    ],
)
def test_other_ways_to_choose_are_heeded_too(drive, options, types, nodes):
    cars = [car("a"), car("b", 50), '<vehicle id="c" route="r" depart="0" departPos="99"/>']
    with pytest.warns(emulator.BeamcastWarning, match="only the vehicles that SUMO then records"):
        run = drive(cars, options=options | {"end": 5}, types=types)
    assert set(run.nodes["node"]) == (nodes or {"c"})


def test_the_step_is_the_one_that_sumo_takes(drive):
    run = drive([car("a")], options={"step-length": 0.0333, "end": 10.02})
    assert np.diff(seen(run, "a", "speed").index) == pytest.approx(0.033)
    assert run.nodes["x_m"].iloc[-1] == pytest.approx(20 * 9)


@pytest.mark.parametrize("action", ["remove", "teleport", "warn"])
def test_a_crash_is_no_finished_trip(run, tmp_path, action):
    folder = shutil.copytree(LIVE, tmp_path / "own")
    config = folder / "crash.sumocfg"
    config.write_text(config.read_text().replace("remove", action))
    done = run(folder / "crash.toml", {"stop_s": 60})
    assert outcomes(done) == {"lead": "crashed", "tail": "crashed", "far": "arrived"}
    assert (done.summary["trips"], done.summary["mean_trip_time_s"]) == (1, pytest.approx(35))
    assert done.summary["trip_outcomes"] == {"crashed": 2, "arrived": 1}


def test_every_vehicle_has_one_trip_whatever_becomes_of_it(drive):
    cars = [car("gate", 5, 0), car("doomed", 290), car("late", 5, 0, 1), car("waits", 5, 0, 28)]
    vaporizer = '<vaporizer id="out" begin="0" end="99"/>'
    options = {"max-depart-delay": 5, "end": 30, "keep-after-arrival": 2}
    run = drive(cars, [("gate", 0, "set_speed", 0)], options, additional=vaporizer)
    assert len(run.table("trips")) == 4
    assert outcomes(run) == {
        "gate": "on_road",
        "late": "not_departed",
        "doomed": "removed",
        "waits": "not_departed",
    }
    assert (run.summary["trips"], run.summary["mean_trip_time_s"]) == (0, None)


def test_a_gentle_brake_never_leaves_a_car_faster_than_no_command(run):
    def speeds(decel):
        nodes = run(LIVE / "red.toml", {"application.options.decel": decel}).table(
            "nodes", node="car0"
        )
        return np.interp(np.arange(540, 795), nodes["x_m"], nodes["speed_mps"]), nodes["speed_mps"]

    (free, _), (braked, by_step) = speeds(0), speeds(0.5)
    assert free[770 - 540] == pytest.approx(15.5, abs=0.5)
    assert (braked <= free + 0.3).all()
    assert -np.diff(by_step).min() / 0.1 <= 4.5 + 1e-6


@pytest.mark.parametrize("options", [{}, {"step-length": 0.1}, {"step-method.ballistic": True}])
@pytest.mark.parametrize("decel", [2, 7, 12])
def test_a_brake_has_its_rate_with_sumos_default_driver(drive, options, decel):
    types = TYPE.replace(' sigma="0"', "")
    run = drive([car("a")], [("a", 1, "brake", decel)], options | {"end": 15}, types=types)
    speed = seen(run, "a", "speed").loc[1:]
    assert speed.to_numpy() == pytest.approx(
        (speed[1] - decel * (speed.index - 1)).to_numpy().clip(0)
    )


@pytest.mark.parametrize("command", [("brake", 0.5), ("set_speed", 20)])
def test_a_commanded_driver_still_brakes_in_an_emergency_and_no_harder_than_it_can(drive, command):
    steps = [("a", 1, *command), ("lead", 2, "brake", 9)]
    run = drive([car("lead", 130), car("a", 100)], steps, {"step-length": 0.1, "end": 9})
    assert run.summary["collisions"] == 0
    assert 4.6 < -np.diff(seen(run, "a", "speed")).min() / 0.1 <= 9 + 1e-6


def test_a_car_that_has_braked_stays_and_one_that_sumo_teleports_has_not_arrived(run):
    done = run(LIVE / "brk.toml")
    assert done.table("nodes", node="me")["x_m"][10:].nunique() == 1
    assert outcomes(done) == {"me": "on_road", "next": "teleported"}
    assert done.summary["trips"] == 0


def test_a_teleport_that_cannot_be_prevented_is_named(drive):
    types = TYPE.replace('id="car"', 'id="car" timeToTeleport="5"')
    with pytest.warns(emulator.BeamcastWarning, match="teleported 'a', which was told to stop"):
        run = drive([car("a")], [("a", 1, "brake", 5)], {"end": 14}, types=types)
    assert outcomes(run) == {"a": "teleported"}


@pytest.mark.parametrize("first", [("brake", 12), ("set_speed", 0)])
@pytest.mark.parametrize("last", [("release",), ("set_speed", 20), ("vehicle.setSpeed", "a", -1)])
def test_a_command_leaves_nothing_behind(drive, first, last):
    getters = ("Decel", "EmergencyDecel", "SpeedMode", "LaneChangeMode", "TypeID", "Stops")
    asked = [("a", time_s, f"vehicle.get{name}", "a") for time_s in (0, 31) for name in getters]
    run = drive([car("a")], [*asked, ("a", 1, *first), ("a", 30, *last)], {"time-to-teleport": 10})
    found, speed = answers(run), seen(run, "a", "speed")
    assert found[:6] == found[-6:]
    assert speed.loc[8:30].eq(0).all()
    assert speed.loc[31:33].tolist() == pytest.approx([2.6, 5.2, 7.8])
    assert outcomes(run) == {"a": "arrived"}


def test_a_set_speed_keeps_to_the_limits_of_the_vehicle_and_the_road(drive):
    run = drive([car("a")], [("a", 1, "set_speed", 2), ("a", 8, "set_speed", 50)], {"end": 20})
    speed = seen(run, "a", "speed")
    assert speed.loc[1:6].tolist() == pytest.approx([20, 15.5, 11, 6.5, 2, 2])
    assert speed.max() == pytest.approx(20)


def test_speed_cannot_be_commanded_in_the_mesoscopic_model(run, drive):
    with pytest.raises(emulator.InputError, match=r"meso.py, line 4.*brake: .*`mesosim`"):
        run(LIVE / "meso.toml")
    with pytest.raises(emulator.InputError, match=r"set_speed: .*`mesosim`"):
        drive([car("a")], [("a", 1, "set_speed", 1)], {"mesosim": True})


def test_a_rerouting_device_does_not_undo_a_reroute(run):
    log = run(LIVE / "device.toml").application
    assert log["road"].dropna().tolist() == ["in", "long1", "long2", "out"]
    assert log["found"].dropna().tolist() == [True]


REROUTER = """<rerouter id="back" edges="in"><interval begin="0" end="99">
    <destProbReroute id="out"/></interval></rerouter>"""


@pytest.mark.parametrize(
    "options", [{}, DEVICE, DEVICE | {"device.rerouting.mode": 1}, {"mesosim": True}]
)
@pytest.mark.parametrize(
    ("steps", "found", "way"),
    [
        ([("reroute", "short")], [True], "long1"),
        ([("reroute", "short"), ("release",)], [True, None], "long1"),
        ([("reroute", "short"), ("reroute",)], [True, True], "short"),
        ([("reroute", "short"), ("reroute", "long2")], [True, True], "short"),
        ([("reroute", ["short", "out"])], [False], "short"),
        ([("reroute", "short"), ("reroute", "out")], [True, False], "long1"),
        ([("reroute", "in")], [False], "short"),
        ([("reroute", "short"), ("vehicle.rerouteTraveltime", "a")], [True, None], "short"),
    ],
)
def test_the_last_reroute_that_found_a_way_holds(drive, options, steps, found, way):
    run = drive([car("a")], [("a", 1 + n, *step) for n, step in enumerate(steps)], options)
    assert answers(run) == [*map(str, found)]
    assert {*seen(run, "a", "road")} & {"short", "long1"} == {way}


def test_a_rerouter_does_not_undo_a_reroute(drive):
    rerouter = REROUTER.replace('edges="in"', 'edges="in" pos="100"')
    run = drive([car("a")], [("a", 1, "reroute", "short")], additional=rerouter)
    assert "long1" in {*seen(run, "a", "road")}


@pytest.mark.parametrize("application", ["gone3:App", "gone:App"])
def test_a_removed_vehicle_is_gone(run, application):
    done = run(
        LIVE / "gone3.toml", {"application.class": f"{LIVE}/{application}".replace(":", ".py:")}
    )
    assert outcomes(done) == {"a": "arrived", "b": "removed", "c": "arrived"}
    assert done.table("events", kind="node_leave", node="b")["time_s"].item() == pytest.approx(
        2.501
    )


@pytest.mark.parametrize("time_s", [0, 3, 4.5])
@pytest.mark.parametrize("keys", [{}, {"access.method": "scheduled", "frame.when": "on-demand"}])
def test_a_vehicle_can_be_removed_by_another_at_any_time(drive, time_s, keys):
    cars, keys = [car("a", 99), car("b")], keys | {"duration_s": 5}
    run = drive(cars, [("a", time_s, "vehicle.remove", "b")], keys=keys)
    assert outcomes(run) == {"a": "on_road", "b": "removed"}
    assert (seen(run, "b", "road").index <= time_s).all()


FILL = """
import random
added = []

def fill(sumo):
    with open("calls", "a") as calls:
        calls.write("x")
    for n in range(3):
        added.append(random.uniform(50 * n, 50 * n + 9))
        sumo.vehicle.add(f"p{n}", "r", "car", departPos=str(added[n]))

class App:
    def __init__(self, node):
        node.log(off_m=node.position[0] - added[int(node.id[1])])

def broken(sumo):
    sumo.vehicle.add("p0", "nowhere")
"""


def test_a_setup_fills_an_empty_road_once_and_the_run_repeats_when_moved(run, write, tmp_path):
    with pytest.raises(emulator.InputError, match=r"no vehicles.*application\.setup"):
        run(LIVE / "empty.toml")
    write("mine.py", FILL)
    done = run(LIVE / "empty.toml", {"application": {"class": "mine:App", "setup": "mine:fill"}})
    assert done.application["off_m"].tolist() == pytest.approx([0] * 3, abs=1e-6)
    assert (tmp_path / "calls").read_text() == "x"
    with pytest.raises(emulator.InputError, match=r"mine.py, line 17: .*nowhere"):
        run(LIVE / "empty.toml", {"application.setup": "mine:broken"})
    (tmp_path / "mine.py").unlink()
    assert len(run(done.path.rename("moved") / "run.json").table("trips")) == 3


def test_a_setup_can_be_a_function_and_needs_a_live_sumo(run):
    keys = {"application.setup": lambda sumo: sumo.vehicle.add("p0", "r", "car")}
    assert outcomes(run(LIVE / "empty.toml", keys)) == {"p0": "on_road", "p1": "on_road"}
    with pytest.raises(emulator.InputError, match=r"application\.setup needs .*live = true"):
        run("highway", keys)


def test_a_commanded_driver_stops_for_a_sudden_red_light_as_a_free_one_does(run):
    class Light:
        def __init__(self, node, decel):
            self.node, self.is_red = node, False
            if node.id == "car0":
                node.sumo.trafficlight.setRedYellowGreenState("m", "G")
                node.after(1, lambda: decel and node.vehicle.brake(decel))

        def on_step(self):
            if self.node.id == "car0" and self.node.position[0] > 725:
                self.node.sumo.trafficlight.setRedYellowGreenState("m", "r")

    for decel in (0, 0.1):
        keys = {"application": {"class": Light, "options": {"decel": decel}}, "duration_s": 15}
        nodes = run(LIVE / "red.toml", keys).table("nodes", node="car0")
        assert 4.6 < -np.diff(nodes["speed_mps"]).min() / 0.1 <= 9.01
        assert nodes["x_m"].max() < 800


def test_a_vehicle_that_is_discarded_at_once_has_a_trip(drive):
    flow = '<flow id="f" type="car" route="r" begin="0" end="10" number="20"/>'
    run = drive([flow], options={"max-depart-delay": 0, "device.tripinfo.probability": 0})
    assert sorted(outcomes(run)) == sorted(run.table("trips")["vehicle"])
    assert len(outcomes(run)) == 20
    assert set(outcomes(run).values()) == {"arrived", "not_departed"}


def test_letting_go_leaves_the_vehicles_own_stop(drive):
    steps = [("a", 0, "vehicle.setStop", "a", "out", 50, 0, 5), ("a", 1, "brake", 5)]
    steps += [
        ("a", 20, "vehicle.resume", "a"),
        ("a", 20, "release"),
        ("a", 21, "vehicle.getStops", "a"),
    ]
    assert "out_0" in answers(drive([car("a")], steps, {"time-to-teleport": 10}))[-1]
