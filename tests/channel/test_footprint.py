"""The compiled channel of a broadcast, against the plain matrices of the true channel."""

import numpy as np
import pytest
from scipy.special import ndtri

from emulator import load_scenario
from emulator.building.world import build_world
from emulator.channel.broadcast import BroadcastChannel
from emulator.channel.footprint import Cutoff, Footprints
from emulator.channel.normal import quantile_table, to_gaussian

FAR = {"mobility.length_m": 9000, "mobility.nodes": 60, "channel.truck_share": 0.4}
PLAIN = {"channel.shadowing": False, "channel.blockage": False, "channel.rice_k": 3}
UNLIKE = {
    "types.mast": {"positions": [[20, 9]], "height_m": 30, "antennas": 3, "max_power_dbm": 30},
    "types.small": {"share": 0.4, "antennas": 1, "max_power_dbm": 10, "height_m": 0.5},
}


def channel_of(name, keys):
    scenario = load_scenario(name, {"frames": 30, "radio.antennas": 2, **keys})
    return build_world(scenario).access.site.channel


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("highway", FAR),
        ("highway", PLAIN | {"channel.min_distance_m": 90}),
        ("highway", UNLIKE),
        ("highway", {"channel.fading": "none"}),
        ("highway", {"mobility.model": "waypoint", "channel.path_loss": "free-space"}),
        ("junction", {}),
    ],
)
def test_both_give_the_same_hearers_and_channels(name, keys):
    true, cutoff = channel_of(name, keys), Cutoff(0.5, 1000)
    compiled, present, left_out = BroadcastChannel(1, true, cutoff), None, 0
    reach_m = Footprints(true, cutoff).reach_m
    for number, time_ns in enumerate(range(0, 3 * 10**9, 37_000_001)):
        if not np.array_equal(present, now := true.tracks.present(time_ns)):
            present = now
        sender, now = int(present[number % len(present)]), true.at(0, time_ns, present)
        footprint, channel, _ = compiled.send(sender, time_ns, present)

        rx = present[present != sender]
        tx = np.full(len(rx), sender)
        distance_m, snr = now.distance_m(tx, rx), now.mean_snr(tx, rx)
        heard = (distance_m < 1000) | (snr >= 0.5)
        heard &= distance_m <= reach_m[true.fleet.places[sender]]
        assert np.array_equal(footprint.nodes, rx[heard])
        assert footprint.distance_m == pytest.approx(distance_m[heard], rel=1e-12)
        error = abs(channel - now.matrices(tx, rx)[heard, :, 0])
        assert (error < 1e-7 * np.sqrt(snr[heard, None])).all()
        left_out += np.count_nonzero(~heard)
    assert bool(left_out) == (keys == FAR)


def test_the_reach_is_where_the_typical_signal_falls_below_the_cutoff():
    """118 dB of budget, less 47.8 + 20 log d, and 5 + 15 log d - 41 for a car, is -15 at 2905 m."""
    footprints = Footprints(channel_of("highway", {}), Cutoff(10**-1.5, 2000))
    assert footprints.reach_m == [3000]


def test_the_compiled_quantiles_are_scipys():
    shares = np.concatenate([np.linspace(1e-4, 1 - 1e-4, 10_001), np.geomspace(2**-53, 0.1, 999)])
    to_gaussian(found := shares.copy(), quantile_table())
    assert found == pytest.approx(ndtri(shares), abs=1e-10)
