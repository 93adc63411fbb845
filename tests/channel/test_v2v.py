"""Statistics over many pairs, each a given distance apart and a given way along its path."""

import numpy as np
import pytest
from scipy import stats

from emulator import InputError
from emulator.channel.buildings import Buildings
from emulator.channel.conditions import LOS, NLOS, NLOSV
from emulator.channel.v2v import HIGHWAY, URBAN, V2vSettings, V2vSurroundings
from emulator.mobility.fleet import Fleet, NodeType
from emulator.mobility.polygons import read_buildings
from emulator.mobility.tracks import Poses, RecordedTracks, Track
from emulator.mobility.vehicle_types import VehicleType

SIDE = 100
NODES = np.arange(2 * SIDE)
TX, RX = NODES[:SIDE].repeat(SIDE), np.tile(NODES[SIDE:], SIDE)
WALL = Buildings([np.array([[4, -9], [5, -9], [5, 9], [4, 9]])])


def surroundings(road, tall=False, buildings=None, **changes):
    settings = {"shadowing": False, "blockage": True, "state_distance_m": 100.0, "truck_share": 0}
    track = Track(
        "", np.zeros(1, int), np.zeros((1, 2)), vehicle_type=VehicleType("truck" if tall else "car")
    )
    tracks = RecordedTracks([track._replace(name=str(node)) for node in NODES])
    fleet = Fleet(1, tracks, [NodeType("vehicle", 1, 1.0, 1.0, 1.6)], {})
    return V2vSurroundings(
        1, tracks, fleet, road, V2vSettings(**settings | changes, rice_k=None), buildings
    )


def conditions(model, distance_m, path_m=0.0, tx=TX, rx=RX):
    xy = np.column_stack([(NODES >= SIDE) * float(distance_m), np.zeros(2 * SIDE)])
    zeros = np.zeros(2 * SIDE)
    return model.conditions(NODES, Poses(xy, 0 * xy, zeros, zeros, zeros + path_m / 2), tx, rx)


def loss_db(found):
    return -10 * np.log10(found.gain)


@pytest.mark.parametrize(
    ("road", "distance_m", "share"),
    [
        *(
            (HIGHWAY, d, p)
            for d, p in [(5, 1), (100, 0.8403), (400, 0.5555), (775, 0.24), (1100, 0)]
        ),
        *((URBAN, d, p) for d, p in [(4, 1), (50, 0.5938), (200, 0.1074)]),
    ],
)
def test_line_of_sight_is_as_frequent_as_the_model_says(road, distance_m, share):
    in_sight = conditions(surroundings(road), distance_m).state == LOS
    assert stats.binomtest(in_sight.sum(), len(TX), share).pvalue > 0.001


def test_a_state_lasts_and_its_blockage_and_k_are_held_meanwhile():
    model = surroundings(HIGHWAY)
    now, soon, later = (conditions(model, 400, path) for path in (0, 10, 250))
    redrawn = 2 * 0.5555 * 0.4445
    assert np.mean(now.state != soon.state) == pytest.approx(0.1 * redrawn, abs=0.01)
    assert np.mean(now.state != later.state) == pytest.approx(redrawn, abs=0.02)
    same = now.state == soon.state
    assert np.array_equal(now.gain[same], soon.gain[same])
    assert np.array_equal(now.rice_k[same], soon.rice_k[same])


@pytest.mark.parametrize(
    ("tall", "truck_share", "distance_m", "mean", "sigma"),
    [(False, 0, 400, 5, 4), (False, 1, 400, 9, 4.5), (True, 1, 400, 5, 4), (False, 0, 1000, 9, 4)],
)
def test_blockage_is_a_clipped_gaussian(tall, truck_share, distance_m, mean, sigma):
    found = conditions(surroundings(HIGHWAY, tall, truck_share=truck_share), distance_m)
    assert not loss_db(found)[found.state == LOS].any()
    blocked = loss_db(found)[found.state == NLOSV]
    assert np.mean(blocked == 0) == pytest.approx(stats.norm.cdf(0, mean, sigma), abs=0.015)
    above_zero = stats.truncnorm(-mean / sigma, np.inf, mean, sigma)
    assert stats.kstest(blocked[blocked > 0], above_zero.cdf).pvalue > 0.001


def test_trucks_see_over_a_car():
    assert not loss_db(conditions(surroundings(HIGHWAY, tall=True), 400)).any()


@pytest.mark.parametrize(
    ("road", "state", "mean", "sigma"),
    [(HIGHWAY, LOS, 9, 3.5), (URBAN, LOS, 3.48, 2), (URBAN, NLOSV, 0, 4.5)],
)
def test_the_rice_factor_is_log_normal(road, state, mean, sigma):
    found = conditions(surroundings(road), 60)
    k_db = 10 * np.log10(found.rice_k[found.state == state])
    assert stats.kstest(k_db, stats.norm(mean, sigma).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("road", "buildings", "sigma", "distance_m"), [(HIGHWAY, None, 3, 25), (URBAN, WALL, 4, 10)]
)
def test_shadowing_is_gaussian_reciprocal_and_decorrelates_exponentially(
    road, buildings, sigma, distance_m
):
    model = surroundings(road, buildings=buildings, shadowing=True, blockage=False)
    for start_m in (0, 1234.5):
        found = conditions(model, 60, start_m)
        assert stats.kstest(loss_db(found), stats.norm(0, sigma).cdf).pvalue > 0.001
        for lag in (0.2, 1, 3, 20):
            later = loss_db(conditions(model, 60, start_m + lag * distance_m))
            assert np.corrcoef(loss_db(found), later)[0, 1] == pytest.approx(
                np.exp(-lag), abs=0.035
            )
    assert np.array_equal(found, conditions(model, 60, start_m, RX, TX))


def test_behind_a_building_there_is_no_line_of_sight():
    model = surroundings(URBAN, buildings=WALL)
    behind = conditions(model, 60)
    assert (set(behind.state), set(behind.rice_k)) == ({NLOS}, {0})
    assert NLOS not in conditions(model, 3).state


def test_buildings_hide_what_matplotlib_says_they_do():
    from matplotlib.path import Path

    rng = np.random.default_rng(0)
    outlines = [rng.uniform(0, 25, (3, 2)) + rng.uniform(0, 1000, 2) for _ in range(300)]
    start = rng.uniform(0, 1000, (300, 2))
    end = start + rng.normal(0, 80, (300, 2))
    walls = [Path([*outline, outline[0]]) for outline in outlines]
    lines = map(Path, np.stack([start, end], axis=1))
    wanted = [any(line.intersects_path(wall, filled=False) for wall in walls) for line in lines]
    assert 50 < sum(wanted) < 250
    assert Buildings(outlines).hide(start, end).tolist() == wanted


def test_a_polygon_file_gives_its_buildings_and_nothing_else(write):
    polygons = (
        '<poly type="building.yes" shape="0,0 9,0,5 9,9"/><poly type="water" shape="1,1 2,2"/>'
    )
    path = write("p.xml", f'<additional>\n{polygons}<poi x="1" y="1"/></additional>')
    assert [o.tolist() for o in read_buildings(path, ["building"], None)] == [
        [[0, 0], [9, 0], [9, 9]]
    ]
    with pytest.raises(InputError, match=r"types are building\.yes, water"):
        read_buildings(path, ["house"], None)
    with pytest.raises(InputError, match=r"line 2: .*both be in metres"):
        read_buildings(path, ["building"], (13.0, 52.0))


def test_the_logged_loss_is_that_of_each_links_state(run):
    keys = {
        "frames": 40,
        "channel.shadowing": False,
        "radio.carrier_ghz": 5.0,
        "network.metric": "distance",
    }
    links = run("urban", {**keys, "frame.period_ms": 1000}).links.query("distance_m > 1")
    decades = np.log10(links["distance_m"] / 10)
    excess = (links["path_loss_db"] - 68.1913 - 16.7 * decades).groupby(links["state"])
    assert abs(excess.get_group("los")).max() < 1e-3
    assert 3 < excess.get_group("nlosv").mean() < 8
    assert (
        abs(links["path_loss_db"] - 80.0605 - 30 * decades)[links["state"] == "nlos"].max() < 1e-3
    )


def test_a_roof_and_a_plot_with_no_building_have_no_walls(write):
    polygons = "".join(
        f'<poly type="building{kind}" shape="{n},0 9,0 9,9"/>'
        for n, kind in enumerate(("", ".no", ".roof", ".house"))
    )
    path = write("p.xml", f"<additional>{polygons}</additional>")
    assert [outline[0, 0] for outline in read_buildings(path, ["building"], None)] == [0, 3]
    assert len(read_buildings(path, ["building", "building.roof"], None)) == 3


def test_buildings_far_from_every_node_are_named(cli, write):
    path = write("p.xml", '<additional><poly shape="4e5,5e6 400009,5e6 4e5,5000009"/></additional>')
    assert (
        "far from every node"
        in cli("check", "junction", f"--set=channel.buildings_file={path}").err
    )
