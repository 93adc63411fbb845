import numpy as np
import pytest

from emulator import load_scenario
from emulator.building.world import build_world
from emulator.channel.conditions import Conditions
from emulator.channel.path_loss import (
    PowerLaw,
    free_space,
    v2v_behind_building,
    v2v_highway,
    v2v_urban,
)
from emulator.channel.propagation import Propagation
from emulator.channel.reports import Forecast, Sounding
from emulator.mobility.fleet import Fleet, NodeType
from emulator.mobility.static import Static
from emulator.mobility.tracks import Poses

IN_SIGHT = {"channel.shadowing": False, "channel.blockage": False}


@pytest.mark.parametrize(
    ("model", "losses_db"),
    [
        (v2v_highway(5.0), [66.3794, 86.3794, 106.3794]),
        (v2v_urban(5.0), [68.1913, 84.8913, 101.5913]),
        (v2v_behind_building(5.0), [80.0605, 110.0605, 140.0605]),
        (free_space(2.4), [60.0520, 80.0520, 100.0520]),
        (PowerLaw(3.5), [35, 70, 105]),
    ],
)
def test_path_loss_at_10_100_and_1000_m(model, losses_db):
    gain = model.gain(np.array([10.0, 100.0, 1000.0]))
    assert -10 * np.log10(gain) == pytest.approx(losses_db, abs=1e-4)


def fleet_of(antennas):
    tracks = Static({"a": (0, 0), "b": (0, 0)}).movement(0).tracks
    return Fleet(1, tracks, [NodeType("vehicle", antennas, 1.0, 1.0, 1.6)], {})


def test_distance_is_clamped():
    propagation = Propagation(PowerLaw(2), PowerLaw(3), fleet_of(1), 0.05, 2.0)
    assert propagation.mean_snr(
        np.array([0.0, 1.0, 4.0]), Conditions.clear(3, 0), np.zeros(3, int)
    ) == pytest.approx([1 / 4, 1 / 4, 1 / 16])


def test_line_of_sight_matches_the_distances_between_antenna_elements():
    wavelength = 0.05
    xy, heading = np.array([[0.0, 0.0], [4000.0, 3000.0]]), np.array([0.2, 2.5])
    poses = Poses(xy, np.zeros((2, 2)), heading, np.zeros(2), np.zeros(2))
    propagation = Propagation(PowerLaw(0), PowerLaw(3), fleet_of(4), wavelength, 1.0)
    los, _ = propagation.combine(
        np.arange(2),
        poses,
        np.array([0]),
        np.array([1]),
        Conditions.clear(1, 3),
        np.zeros((1, 16), complex),
    )

    left = np.column_stack([-np.sin(heading), np.cos(heading)])
    tx, rx = (xy[n] + np.arange(4)[:, None] * wavelength / 2 * left[n] for n in (0, 1))
    distance = np.linalg.norm(rx[:, None] - tx[None, :], axis=2)
    assert los[0] == pytest.approx(
        np.sqrt(3 / 4) * np.exp(-2j * np.pi * distance / wavelength), abs=1e-3
    )


@pytest.mark.parametrize(
    "overrides",
    [{}, {"channel.rice_k": 0}, {"channel.fading": "block", "csi.gamma": 0.2}],
)
@pytest.mark.parametrize("age_ns", [100_000, 400_000, 20_000_000])
def test_truth_has_unit_power_and_a_belief_knows_its_own_error(overrides, age_ns):
    world = build_world(load_scenario("highway", {**IN_SIGHT, **overrides}))
    channel, time_ns = world.access.site.channel, 1_100_000_000
    nodes = world.movement.tracks.present(time_ns)
    tx, rx = (nodes[index] for index in np.nonzero(~np.eye(len(nodes), dtype=bool)))
    then, now = channel.at(11, time_ns - age_ns, nodes), channel.at(11, time_ns, nodes)
    sounding = Sounding(11, 11, then.time_ns, nodes, then.poses, then.measure, then.conditions)
    newest = dict.fromkeys(nodes.tolist(), sounding)
    belief = Forecast(newest, 11, channel.propagation, channel.fading).belief(time_ns, tx, rx)
    truth = now.matrices(tx, rx)

    distance = np.linalg.norm(now.poses.xy[now.rows(tx)] - now.poses.xy[now.rows(rx)], axis=1)
    snr_db = 23 + 95 - (32.4 + 20 * np.log10(distance) + 20 * np.log10(5.9))
    assert np.mean(abs(truth) ** 2 / 10 ** (snr_db / 10)[:, None, None]) == pytest.approx(
        1, abs=0.03
    )
    error = (truth - belief.mean) / np.sqrt(belief.variance)[:, None, None]
    assert np.mean(abs(error) ** 2) == pytest.approx(1, abs=0.03)
