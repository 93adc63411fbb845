"""Planning a large tree by neighbourhoods."""

import numpy as np
import pytest

from emulator.phy.belief import Transmission
from emulator.phy.field import to_rows
from emulator.phy.kernels.rows import neighbourhood
from tests.helpers import reference_sinr

SIDE_M = 25 * (150 / 30) ** 0.5
LARGE = {"mobility.file": None, "mobility.nodes": 150, "mobility.area_m": [SIDE_M, SIDE_M]}
LARGE |= {"network.source": None, "network.max_degree": 4, "frame.slots": 4}
LARGE |= {"scheduler.shortcut_from_nodes": 80}
WHOLE = {"scheduler.shortcut_from_nodes": 10_000}


def test_the_strongest_are_seen_and_the_rest_are_noise():
    rows = to_rows(Transmission(np.ones((4, 1), complex), np.array([0.1, 0.2, 0.3, 0.4])))
    heard = np.arange(16.0).reshape(4, 4)
    seen, noise = neighbourhood(rows, np.array([2, 0, np.inf, 1]), heard, 2)
    assert seen.tolist() == [2, 0]
    assert noise == pytest.approx([1 + 0.2 * 9 + 0.4 * 11, 1 + 0.2 * 1 + 0.4 * 3])


def test_the_measured_sinr_counts_every_transmitter(run):
    result = run("paper", {**LARGE, "frames": 1, "output.channels": True})
    arrays, links = result.channels(0), result.links
    assert links.groupby("slot").size().max() > 28
    for slot, own in links.groupby("slot"):
        members = np.flatnonzero(arrays["slot"] == slot)
        channel = arrays["H"][np.ix_(members, members)]
        assert np.all(channel != 0)
        for k, link in list(enumerate(own.itertuples()))[::6]:
            power = arrays["cutoff_power_mw" if link.outage else "power_mw"][members]
            sinr = reference_sinr(channel, arrays["beam"][members], power, k, arrays["noise_mw"])
            assert link.sinr_db == pytest.approx(10 * np.log10(sinr), abs=1e-6)
    assert result.frames["csi_reports"][0] < 0.5 * 149 * links["tx"].nunique()


@pytest.mark.slow
def test_at_100_nodes_the_shortcut_loses_no_more_links(run):
    keys = {**LARGE, "mobility.nodes": 100, "mobility.area_m": [45.6, 45.6], "frames": 15}
    keys |= {"radio.antennas": 4, "stream.rate_bps_hz": 0.9}
    for algorithm in ("connectivity", "robust"):
        keys["scheduler.algorithm"] = algorithm
        short, whole = (run("paper", {**keys, **more}).summary for more in ({}, WHOLE))
        assert short["link_outage"] < whole["link_outage"] + 0.002
        assert short["mean_csi_reports"] < whole["mean_csi_reports"]


@pytest.mark.parametrize(
    "keys",
    [
        {"csi.mode": "gpcsi"},
        {"csi.mode": "lpcsi"},
        {"scheduler.algorithm": "throughput"},
        {"scheduler.algorithm": "robust", "network.routing": "adaptive"},
        {"frame.slots": "auto", "frame.duration_ms": 0.5},
    ],
)
def test_it_makes_legal_plans_with_the_other_settings(run, keys):
    links = run(
        "highway",
        {
            "mobility.nodes": 90,
            "mobility.length_m": 3000,
            "frames": 2,
            "scheduler.shortcut_from_nodes": 80,
            **keys,
        },
    ).links
    assert links["slot"].notna().mean() > 0.9
    for _, slot in links.groupby(["frame", "slot"]):
        assert len({*slot["tx"], *slot["rx"]}) == 2 * len(slot)


def test_taking_it_by_default_is_warned_of(cli):
    told = [cli("check", "paper", "--set", f"mobility.nodes={nodes}").err for nodes in (199, 200)]
    assert ["by neighbourhoods" in text for text in told] == [False, True]
