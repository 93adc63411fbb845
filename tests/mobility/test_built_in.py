import numpy as np
import pytest

from emulator import load_scenario
from emulator.building.movement import build_movement
from emulator.channel.buildings import Buildings
from tests.helpers import S


def movement_of(model, frames, **keys):
    overrides = {"mobility.model": model, **{f"mobility.{k}": v for k, v in keys.items()}}
    return build_movement(load_scenario("highway", {"frames": frames, **overrides}))[0]


def sampled(movement, times_s):
    nodes = np.arange(len(movement.tracks))
    return [movement.tracks.poses(nodes, round(t * S)) for t in times_s]


def test_grid_vehicles_keep_right_stay_out_of_buildings_and_turn_as_often_as_told():
    keys = {"nodes": 60, "blocks": [40, 40], "block_m": [100, 60], "turn_probability": 0.3}
    movement = movement_of("grid", 1500, **keys)
    poses = sampled(movement, np.arange(0, 150, 0.25))
    xy, velocity = (np.array([getattr(p, field) for p in poses]) for field in ("xy", "velocity"))
    assert np.ptp(np.linalg.norm(velocity, axis=2), axis=0).max() < 1e-6
    assert (
        not Buildings(movement.buildings).hide(xy[:-1].reshape(-1, 2), xy[1:].reshape(-1, 2)).any()
    )
    way = np.sign(velocity.round(6))
    off_centre = xy - (xy / [100, 60]).round() * [100, 60]
    to_the_right = off_centre[..., 0] * way[..., 1] - off_centre[..., 1] * way[..., 0]
    assert to_the_right == pytest.approx(1.75)
    turns = np.diff(way, axis=0).any(axis=2).sum()
    junctions = (abs(np.diff(xy, axis=0)) / [100, 60]).sum()
    assert turns / junctions == pytest.approx(0.3, abs=0.05)


def test_a_grid_of_one_block_is_driven_round_even_with_no_wish_to_turn():
    movement = movement_of("grid", 3000, blocks=[1, 1], turn_probability=0)
    assert np.all(sampled(movement, [299])[0].xy >= -1.76)


def test_random_waypoint_starts_in_its_steady_state():
    """Slow legs last longer, so the mean speed is the harmonic one: 10 / ln 3 for 5 to 15 m/s."""
    movement = movement_of(
        "waypoint", 10, nodes=3000, area_m=[100, 100], speed_mps=10, speed_spread=0.5
    )
    (poses,) = sampled(movement, [0])
    assert poses.speed.mean() == pytest.approx(10 / np.log(3), abs=0.15)
    assert np.all((poses.xy >= 0) & (poses.xy <= 100))
    assert np.all(abs(poses.xy - 50) < 25, axis=1).mean() > 0.4  # uniform would be 0.25


def test_a_pause_takes_its_share_of_the_time():
    """The mean distance between two points of a unit square is 0.5214."""
    keys = {"nodes": 1000, "area_m": [100, 100], "speed_mps": 10, "speed_spread": 0, "pause_s": 5}
    (poses,) = sampled(movement_of("waypoint", 10, **keys), [0.5])
    assert np.mean(poses.speed == 0) == pytest.approx(5 / (5 + 5.214), abs=0.05)


@pytest.mark.parametrize("model", ["grid", "waypoint"])
def test_a_longer_run_begins_with_the_shorter_one(model):
    short, long = (sampled(movement_of(model, frames), [29])[0] for frames in (300, 3000))
    assert np.allclose(short.xy, long.xy)
