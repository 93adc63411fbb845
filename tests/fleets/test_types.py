"""Unlike nodes: their keys, who gets which type, and what that does to the channel."""

import json
import math
import shutil

import numpy as np
import pytest

import emulator
from emulator import InputError, load_scenario
from emulator.building.world import build_world
from emulator.phy.belief import Belief, Transmission, expected_sinr
from emulator.phy.field import SINR, Field, to_rows
from emulator.phy.objective import SIGMOID, Stage
from emulator.phy.solvers import QUIET, solve_fast
from tests.helpers import fcd, random_slot, reference_sinr

pytestmark = pytest.mark.filterwarnings("ignore:the run is too short")

MIXED = {
    "frames": 4,
    "mobility.nodes": 9,
    "mobility.length_m": 400,
    "radio.antennas": 2,
    "types.rsu": {"positions": [[30, 20]], "antennas": 4, "max_power_dbm": 30, "height_m": 6},
    "types.cheap": {"share": 0.5, "antennas": 1, "max_power_dbm": 17},
    "network.source": "rsu0",
}
ANTENNAS, POWER_MW = {"rsu": 4, "vehicle": 2, "cheap": 1}, {"rsu": 1000, "cheap": 10**1.7}


def types_of(results):
    return results.nodes.groupby("node")["type"].first()


@pytest.mark.parametrize("algorithm", ["connectivity", "robust"])
@pytest.mark.parametrize("mode", ["ocsi", "lpcsi"])
def test_a_trees_sinrs_are_those_of_each_nodes_own_antennas(run, algorithm, mode):
    keys = {"output.channels": True, "scheduler.algorithm": algorithm, "csi.mode": mode}
    results = run("highway", MIXED | keys | {"frame.slots": 4})
    types, checked = types_of(results), 0
    assert set(types) == set(ANTENNAS)
    for frame, links in results.links.groupby("frame"):
        z = results.channels(frame)
        sends, hears = (types[z[end]].map(ANTENNAS).to_numpy() for end in ("tx", "rx"))
        for k, link in enumerate(links.itertuples()):
            if link.outage:
                continue
            others = np.flatnonzero(z["slot"] == link.slot)
            heard = [
                math.sqrt(z["power_mw"][i])
                * z["H"][i, k, : hears[k], : sends[i]]
                @ z["beam"][i, : sends[i]]
                for i in others
            ]
            own = heard.pop(list(others).index(k))
            q = z["noise_mw"] * np.eye(hears[k]) + sum(np.outer(h, h.conj()) for h in heard)
            sinr = (own.conj() @ np.linalg.solve(q, own)).real
            assert link.sinr_db == pytest.approx(10 * math.log10(sinr), abs=1e-6)
            assert np.linalg.norm(z["beam"][k, : sends[k]]) == pytest.approx(1)
            assert link.power_mw <= POWER_MW.get(types[link.tx], 10**2.3) * (1 + 1e-9)
            checked += 1
    assert checked > 25


@pytest.mark.slow
def test_relays_sinrs_are_too(run):
    results = run("highway", MIXED | {"output.channels": True, "scheduler.algorithm": "relay"})
    antennas = types_of(results).map(ANTENNAS)
    for row in results.receptions.itertuples():
        z = results.channels(row.frame)
        k, n = list(z["transmission"]).index(row.transmission), list(z["rx"]).index(row.rx)
        others = np.flatnonzero(z["slot"] == z["slot"][k])
        assert not z["H"][k, n, antennas[row.rx] :].any()
        assert not z["beam"][k, antennas[z["tx"][k]] :].any()
        channel = z["H"][others][:, [n] * len(others)]
        place = list(others).index(k)
        sinr = reference_sinr(
            channel, z["beam"][others], z["power_mw"][others], place, z["noise_mw"]
        )
        assert row.sinr_db == pytest.approx(10 * math.log10(sinr), abs=1e-6)
    assert len(results.receptions) > 15


def test_a_planner_expects_nothing_of_antennas_that_a_receiver_lacks():
    rng = np.random.default_rng(1)
    small, sent = random_slot(rng, 3, 2, gamma=0.5)
    padded = Belief(np.pad(small.mean, [(0, 0), (0, 0), (0, 2), (0, 2)]), small.variance)
    rows = to_rows(Transmission(np.pad(sent.beam, [(0, 0), (0, 2)]), sent.power))
    solve_fast(Field.of(padded, np.full(3, 2)), rows, 1.0, (Stage(SIGMOID, 2.0),), QUIET, 0)
    assert rows[:, SINR] == pytest.approx(expected_sinr(small, sent).sinr, rel=1e-9)


def test_power_height_and_antennas_enter_the_snr_as_in_friis(parked):
    mast = {"positions": [[0, 0]], "height_m": 31.6, "antennas": 4, "max_power_dbm": 10}
    keys = {"types.mast": mast, "beacons.rate_hz": 1, "output.beacon_receptions": True}
    results = parked({"car": (40, 0)}, keys | {"duration_s": 2})
    loss_db = 20 * math.log10(4 * math.pi * 50 * 5.9e9 / 299_792_458)
    heard = results.receptions.groupby("rx")["sinr_db"].max()
    assert heard["car"] == pytest.approx(10 - loss_db + 95)
    assert heard["mast0"] == pytest.approx(23 - loss_db + 95 + 10 * math.log10(4))
    sent = results.transmissions.groupby("tx")["power_mw"].max()
    assert sent.to_dict() == pytest.approx({"car": 10**2.3, "mast0": 10})


@pytest.mark.parametrize(("height_m", "mean_db"), [(5, 0), (3, 5.2), (2, 9.05)])
def test_antennas_above_a_blocking_truck_see_over_it(height_m, mean_db):
    """The means are those of Gaussians that are clipped at 0."""
    channel = {"shadowing": False, "truck_share": 1}
    keys = {"frames": 1, "mobility.nodes": 150, "mobility.length_m": 500, "channel": channel}
    site = build_world(
        load_scenario(keys, {"types.all": {"share": 1, "height_m": height_m}})
    ).access.site
    tx, rx = np.triu_indices(150, 1)
    found = site.first.conditions(tx, rx)
    assert -10 * np.log10(found.gain[found.state == 1]).mean() == pytest.approx(mean_db, abs=0.3)


def test_patterns_match_a_traces_type_or_class(run, write):
    text = fcd({t: {"a": (t, 0), "b": (t, 30), "c": (t, 60), "d": (t, 90)} for t in (0, 1)})
    for name, said in (
        ("a", 'type="truck_2"'),
        ("b", 'type="x" vClass="bus"'),
        ("c", 'type="car"'),
    ):
        text = text.replace(f'id="{name}"', f'id="{name}" {said}')
    keys = {"types.heavy.match": ["truck*", "bus"], "frames": 1}
    types = types_of(run("highway", keys, trace=write("t.xml", text)))
    assert types.to_dict() == {"a": "heavy", "b": "heavy", "c": "vehicle", "d": "vehicle"}


def test_patterns_match_a_tables_type_column(run, write):
    file = write("t.csv", "id,x,y,type\na,0,0,van\nb,50,0,car\n")
    keys = {"mobility": {"model": "static", "file": str(file)}, "types.van.match": "van"}
    types = types_of(run(keys, {"frames": 1, "channel.fading": "block"}))
    assert types.to_dict() == {"a": "van", "b": "vehicle"}


def test_shares_are_apart_and_about_as_asked():
    keys = {"frames": 1, "mobility.nodes": 2000, "mobility.length_m": 20_000}
    keys |= {"types.a.share": 0.1, "types.b.share": 0.3, "access.method": "csma"}
    fleet = build_world(load_scenario(keys)).access.site.channel.fleet
    assert np.bincount(fleet.places) / len(fleet.places) == pytest.approx([0.6, 0.1, 0.3], abs=0.03)


def test_a_type_has_its_own_application_and_a_moved_run_repeats(write, cli):
    code = """
class Car:
    def __init__(self, node, word="car"):
        node.log(word=word, kind=node.type)

class Rsu(Car):
    pass
"""
    scenario = """
frames = 1
[mobility]
nodes = 2
[application]
class = "mine:Car"
[types.rsu]
file = "rsus.csv"
application = "mine:Rsu"
options.word = "unit"
[types.mute]
positions = [[0, 30]]
application = ""
"""
    files = {"mine.py": code, "s.toml": scenario, "rsus.csv": "x;y\n10,5;20\n90;20\n"}
    for name, text in files.items():
        write(f"own/{name}", text)
    assert cli("run", "own/s.toml", "-o", "first").code == 0
    shutil.move("first", "moved")
    shutil.rmtree("own")
    assert (
        cli("run", "moved/run.json", "--set", "types.rsu.options.word=new", "-o", "again").code == 0
    )
    results = emulator.open_results("again")
    logged = results.application.set_index("node")[["word", "kind"]].T.to_dict("list")
    cars, units = ["car", "vehicle"], ["new", "rsu"]
    assert logged == {"0": cars, "1": cars, "rsu0": units, "rsu1": units}
    assert results.nodes.query("node == 'rsu0'")["x_m"].tolist() == [10.5]


@pytest.mark.slow
def test_a_types_keys_are_set_and_swept_one_by_one(cli):
    over = (
        "--over",
        "types.rsu.positions=[[8,8]],[[8,8],[-90,8]]",
        "--over",
        "types.rsu.antennas=1",
    )
    assert (
        cli(
            "sweep", "roadside", "--set", "frames=2", "--set", "variant=flooding", *over, "-o", "s"
        ).code
        == 0
    )
    sweep = emulator.open_results("s")
    assert sweep.results["mean_nodes"].diff().iloc[1] == 1
    assert sweep.info["fixed"]["types.rsu.height_m"] == 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"types.truck.match": "lorry*"},
            "'lorry\\*' matches no vehicle. The vehicles' types are car, truck",
        ),
        ({"types.x.antennas": 2}, "must say which nodes it has"),
        ({"types.rsu.share": 0.5}, "must say which nodes it has, in one way"),
        (
            {"types.rsu.heigth_m": 2},
            "unknown key 'heigth_m' in .types.rsu.. Did you mean 'height_m'",
        ),
        ({"types.rsu.positions": [1, 2]}, "pairs of metres"),
        ({"types.rsu.antennas": 0}, "types.rsu.antennas = 0 is out of range"),
        ({"types.a.share": 0.6, "types.b.share": 0.6}, "add up to 1.2"),
        ({"types.rsu.application": "nothing"}, "must name a file and a class"),
        ({"types.rsu": 3}, "a table of keys"),
        ({"types.rsu.file": "x,y\n1,2\n3,north\n"}, "line 3: 'north' is not a finite number"),
        ({"types.rsu.file": "1,2\n"}, "types.rsu.file names, needs a header: x,y"),
        ({"types.rsu.file": "x,y\n"}, "has no positions"),
        ({"types.rsu.file": "lon,lat\n13.4,52.5\n"}, "the vehicles' positions are in metres"),
        (
            {"types.rsu.file": "id,x,y\nrsu0,0,0\nfreight.1,1,2\n"},
            "both a vehicle and a fixed node",
        ),
    ],
)
def test_bad_input_is_named(write, keys, message):
    if "types.rsu.file" in keys:
        keys = {"types.rsu.file": write("rsus.csv", keys["types.rsu.file"])}
    with pytest.raises(InputError, match=message):
        build_world(load_scenario("roadside", keys))


def test_a_pattern_on_built_in_mobility_points_to_the_share():
    with pytest.raises(InputError, match=r"use types\.truck\.share"):
        build_world(load_scenario("highway", {"types.truck.match": "truck*"}))


def test_the_stored_scenario_has_the_types(run):
    stored = json.loads((run("highway", MIXED | {"frames": 1}).path / "run.json").read_text())
    assert stored["scenario"]["types"]["rsu"]["positions"] == [[30, 20]]


def test_tall_nodes_hear_each_other_beyond_a_cars_reach(run):
    keys = {"access.method": "csma", "frames": 200, "network.source": "rsu0", "mobility.nodes": 2}
    keys |= {"types.rsu.positions": [[-1550, 20], [1550, 20]], "types.rsu.height_m": 5}
    keys |= {"radio.antennas": 4, "access.forwarding": "single-hop", "stream.message_bytes": 100}
    rows = run("highway", keys | {"frame.period_ms": 10, "channel.shadowing": False}).deliveries
    assert rows.query("node == 'rsu1'")["status"].eq("delivered").mean() > 0.3


def test_a_type_given_as_the_source_points_to_its_node(run):
    with pytest.raises(InputError, match="Did you mean 'rsu0'"):
        run("roadside", {"network.source": "rsu"})
