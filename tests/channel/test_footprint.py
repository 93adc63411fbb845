"""The compiled footprint of a broadcast, against the plain one."""

import numpy as np
import pytest

from emulator import load_scenario
from emulator.building.world import build_world
from emulator.channel.footprint import footprint_of
from emulator.channel.v2v_footprint import V2vFootprints

FAR = {"mobility.length_m": 9000, "mobility.nodes": 60, "channel.truck_share": 0.4}
PLAIN = {"channel.shadowing": False, "channel.blockage": False, "channel.rice_k": 3}


@pytest.mark.parametrize(
    ("name", "keys"),
    [("highway", FAR), ("highway", PLAIN | {"channel.min_distance_m": 90}), ("junction", {})],
)
def test_both_give_the_same_hearers_and_channels(name, keys):
    true = build_world(
        load_scenario(name, keys | {"frames": 30, "radio.antennas": 2})
    ).access.site.channel
    compiled, present, left_out = V2vFootprints(true, true.surroundings, 0.5), None, 0
    for number, time_ns in enumerate(range(0, 3 * 10**9, 37_000_001)):
        if not np.array_equal(present, now := true.tracks.present(time_ns)):
            present = now
        asked = (int(present[number % len(present)]), time_ns, present)
        ours, plain = compiled.of(*asked), footprint_of(true, 0.5, *asked)
        for field in ("nodes", "bins", "keys", "odometers_m"):
            assert np.array_equal(getattr(ours, field), getattr(plain, field))
        for field in ("distance_m", "scattered"):
            assert getattr(ours, field) == pytest.approx(getattr(plain, field), rel=1e-8)
        assert ours.direct == pytest.approx(plain.direct if len(plain.direct) else 0, rel=1e-8)
        left_out += len(present) - 1 - len(plain.nodes)
    assert bool(left_out) == (keys == FAR)
