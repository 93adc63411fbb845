"""Only some vehicles have a radio."""

import shutil

import pandas as pd
import pytest

from emulator import InputError, load_scenario
from emulator.building.world import build_world
from emulator.mobility.equipment import Equipment
from tests.helpers import CASES, needs_libsumo

pytestmark = pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")

QUIET = {"access.method": "csma", "stream.load": 0, "radio.antennas": 1}


def test_a_higher_rate_only_adds_vehicles_and_moves_none(run):
    keys = {**QUIET, "mobility.nodes": 600, "mobility.length_m": 6000, "frames": 2}
    low, high, every = (run(keys, {"mobility.equipped": share}).nodes for share in (0.3, 0.6, 1))
    assert set(low["node"]) < set(high["node"])
    assert (len(low) / len(every), len(high) / len(every)) == pytest.approx((0.3, 0.6), abs=0.06)
    assert len(low.merge(every)) == len(low)


def test_the_source_has_a_radio_at_any_rate():
    for source, name in ((None, "0"), ("7", "7")):
        world = build_world(load_scenario({"mobility.equipped": 0, "network.source": source}))
        assert world.movement.tracks.names == [name]


def test_with_no_radio_at_all_the_message_says_so():
    with pytest.raises(InputError, match="no vehicle of this run has a radio"):
        build_world(load_scenario("junction", {"mobility.equipped": 0}))


def test_the_rate_outlasts_a_change_of_mobility():
    scenario = load_scenario("roadside", {"mobility.model": "grid"})
    on_trace = load_scenario("roadside", trace=CASES / "traces/gap.csv")
    assert scenario.mobility.equipped == on_trace.mobility.equipped == 0.5


@needs_libsumo
@pytest.mark.parametrize("fixed", [[], [[100, 10]]])
def test_live_or_not_the_same_vehicles_have_radios_and_all_make_trips(run, write, fixed):
    shutil.copy(CASES / "live/road.net.xml", ".")
    flows = (
        '<vType id="big" vClass="truck"/><route id="r" edges="in short out"/>'
        '<flow id="c" route="r" end="20" period="2"/>'
        '<flow id="t" type="big" route="r" end="20" period="5"/>'
    )
    write("r.rou.xml", f"<routes>{flows}</routes>")
    options = '<net-file value="road.net.xml"/><route-files value="r.rou.xml"/><end value="30"/>'
    config = write("r.sumocfg", f"<configuration>{options}</configuration>")
    keys = {**QUIET, "mobility.file": config, "mobility.equipped": 0.4, "frame.period_ms": 1000}
    late_seed = next(
        n
        for n in range(9)
        if not Equipment(n, 0.4).has_radio("c.0") and not Equipment(n, 0.4).has_radio("t.0")
    )
    keys |= {"types.heavy.match": "truck", "types.rsu.positions": fixed, "seed": late_seed}
    live, stored = (run(keys, {"mobility.live": is_live}) for is_live in (True, False))
    rows = [
        one.nodes.drop(columns="speed_mps").sort_values(["frame", "node"], ignore_index=True)
        for one in (live, stored)
    ]
    pd.testing.assert_frame_equal(*rows, atol=0.01)
    vehicles = set(live.nodes["node"]) - {"rsu0"}
    assert "c.0" not in vehicles  # so the run starts with none
    assert vehicles < set(live.table("trips")["vehicle"])
    assert set(live.nodes["type"][live.nodes["node"].str.startswith("t.")]) == {"heavy"}


class Leader:
    def __init__(self, node, name):
        if node.id == name:
            node.send(b"go")


@pytest.mark.parametrize(
    ("share", "leader", "words"),
    [(0.5, "0", "only among the 50 % that have a radio"), (0, "7", "No message was sent")],
)
def test_the_summary_says_who_has_no_part_in_messages(cli, run, share, leader, words):
    keys = {"application.class": Leader, "application.options.name": leader}
    played = run({**QUIET, **keys, "mobility.equipped": share, "frames": 2})
    assert words in " ".join(cli("inspect", played.path).out.split())
