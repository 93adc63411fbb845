import numpy as np
import pytest
from scipy.optimize import brentq

from emulator import InputError
from emulator.mobility.highway import Highway, idm_acceleration

S = 10**9


def tracks_of(seconds, **changes):
    keys = {"nodes": 30, "length_m": 1000, "lanes": 3, "directions": 2, "lane_width_m": 4}
    keys |= {"speed_mps": 30, "speed_spread": 0.15, "headway_s": 1.5, **changes}
    return Highway(**keys, rng=np.random.default_rng(0)).movement(seconds * S).tracks


def test_steady_gap_at_20_mps():
    assert brentq(lambda gap: idm_acceleration(20, 30, gap, 0, 1.5), 1, 100) == pytest.approx(
        35.72, abs=0.005
    )


def test_a_ring_at_that_gap_settles_at_20_mps():
    tracks = tracks_of(600, nodes=10, length_m=407.2, lanes=1, directions=1, speed_spread=0)
    assert tracks.poses(tracks.present(600 * S), 600 * S).speed == pytest.approx(20, abs=0.05)


@pytest.mark.parametrize("nodes", [30, 400])
def test_vehicles_keep_their_number_lane_and_distance(nodes):
    tracks = tracks_of(60, nodes=nodes)
    assert len(set(tracks.names)) == len(tracks) > nodes
    crossings = tracks.enter_ns[tracks.enter_ns > 0][:20]
    for time_ns in [*range(0, 60 * S, S // 3), *crossings, *(crossings - 1)]:
        present = tracks.present(time_ns)
        poses = tracks.poses(present, time_ns)
        x, y = poses.xy.T
        assert len(present) == nodes
        assert abs(x - x[0]).max() <= 500.001
        assert set(y) == {-10, -6, -2, 2, 6, 10}
        assert np.all(poses.velocity[:, 0] * y <= 0)  # they drive on the right
        assert poses.speed.max() < 35
        assert all(np.diff(np.sort(x[y == lane])).min() > 5 for lane in set(y))


def test_a_longer_run_begins_with_the_shorter_one():
    short, long = tracks_of(10), tracks_of(40)
    nodes = short.present(9 * S)
    assert np.array_equal(nodes, long.present(9 * S))
    assert np.array_equal(short.poses(nodes, 9 * S).xy, long.poses(nodes, 9 * S).xy)


def test_too_many_vehicles_for_the_road():
    with pytest.raises(InputError, match="longer than 35 m"):
        tracks_of(1, length_m=30)
