"""What must hold for any network and any settings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emulator.phy.power_control import control_power
from tests.helpers import random_slot, reference_sinr

pytestmark = pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")

KEYS = {
    "seed": st.integers(0, 2**32),
    "mobility.nodes": st.integers(2, 14),
    "mobility.length_m": st.sampled_from([120.0, 1000.0, 6000.0]),
    "radio.antennas": st.sampled_from([1, 2, 4]),
    "radio.max_power_dbm": st.floats(-10, 40),
    "csi.mode": st.sampled_from(["ocsi", "lpcsi", "gpcsi"]),
    "csi.loss_probability": st.sampled_from([0.0, 0.4]),
    "csi.hop_delay_ms": st.sampled_from([0.0, 2.0]),
    "channel.fading": st.sampled_from(["block", "jakes"]),
    "frame.slots": st.integers(2, 6) | st.just("auto"),
    "frame.period_ms": st.sampled_from([1.0, 100.0, 1500.0]),
    "network.routing": st.sampled_from(["mst", "shortest-path", "adaptive"]),
    "scheduler.algorithm": st.sampled_from(["connectivity", "robust", "throughput", "tdma"]),
    "scheduler.shortcut_from_nodes": st.sampled_from([3, 80]),
    "stream.rate_bps_hz": st.floats(0.05, 2.5),
    "stream.load": st.sampled_from([0.3, 1.0, 2.5]),
    "stream.retries": st.integers(0, 2),
    "stream.deadline_ms": st.sampled_from([None, 2.5, 250.0]),
    "stream.queue_packets": st.sampled_from([2, 1000]),
}


@pytest.mark.slow
@settings(max_examples=50)
@given(keys=st.fixed_dictionaries(KEYS))
def test_any_run_keeps_the_rules(run, keys):
    result = run("highway", {**keys, "frames": 7})
    links, frames, deliveries, summary = (
        result.links,
        result.frames,
        result.deliveries,
        result.summary,
    )

    for _, slot in links.groupby(["frame", "slot"]):
        assert len({*slot["tx"], *slot["rx"]}) == 2 * len(slot)
    most_mw = 10 ** (keys["radio.max_power_dbm"] / 10) * (1 + 1e-12)
    assert links[["power_mw", "planned_power_mw"]].stack().between(0, most_mw).all()
    if keys["csi.mode"] != "lpcsi":
        assert (links["power_mw"] <= links["planned_power_mw"]).all()
    passed = links[~links["outage"]].merge(frames, on="frame")
    assert (passed["sinr_db"] >= passed["threshold_db"] - 1e-6).all()

    assert not (frames["connected"] & ~frames["feasible"]).any()
    assert (summary["connectivity"] or 0) <= (summary["connectivity_ceiling"] or 0)

    assert not deliveries.duplicated(["packet", "node"]).any()
    assert set(deliveries["packet"]) == set(result.table("events", kind="packet_created")["packet"])
    assert summary["delivered"] + summary["lost"] + summary["in_flight"] == len(deliveries)
    got = deliveries[deliveries["status"] == "delivered"]
    received = result.table("events", kind="receive").dropna(subset="packet")
    logged = set(zip(received["packet"], received["node"], received["time_s"], strict=True))
    assert set(zip(got["packet"], got["node"], got["received_s"], strict=True)) <= logged
    assert deliveries["cause"].notna().eq(deliveries["status"] == "lost").all()


@settings(max_examples=200)
@given(
    seed=st.integers(0, 2**32),
    links=st.integers(1, 9),
    antennas=st.integers(1, 6),
    gain_db=st.floats(-20, 50),
    threshold_db=st.floats(-10, 30),
    rounds=st.tuples(st.integers(0, 5), st.integers(0, 5)),
)
def test_power_control_raises_no_power_and_breaks_no_link(
    seed, links, antennas, gain_db, threshold_db, rounds
):
    belief, sent = random_slot(np.random.default_rng(seed), links, antennas, gamma=0)
    channel, threshold = belief.mean * 10 ** (gain_db / 20), 10 ** (threshold_db / 10)
    outcome = control_power(channel, sent, threshold, rounds)
    assert np.all((outcome.power <= outcome.cutoff_power) & (outcome.cutoff_power <= sent.power))
    for k in range(links):
        if reference_sinr(channel, *sent, k) >= threshold:
            assert not outcome.outage[k]
        if not outcome.outage[k]:
            assert reference_sinr(channel, sent.beam, outcome.power, k) >= threshold * (1 - 1e-7)


CONTROL = {
    "csi.feedback": st.sampled_from(["matrices", "gains", "positions"]),
    "csi.cost": st.sampled_from(["free", "airtime"]),
    "csi.bits": st.sampled_from([1, 8]),
    "csi.period_ms": st.sampled_from([None, 250.0]),
    "frame.when": st.sampled_from(["always", "on-demand"]),
    "frame.period_ms": st.sampled_from([20.0, 100.0, 1500.0]),
    "scheduler.planning_ms": st.sampled_from([0.0, 1.5]),
    "network.range_m": st.sampled_from([None, 300.0]),
    "radio.antennas": st.sampled_from([1, 2]),
    "csi.hop_delay_ms": st.sampled_from([0.0, 0.7]),
}


def check_deliveries(result):
    deliveries, events = result.deliveries, result.events
    assert not deliveries.duplicated(["packet", "node"]).any()
    assert set(deliveries["packet"]) == set(events.query("kind == 'packet_created'")["packet"])
    assert deliveries["cause"].notna().eq(deliveries["status"] == "lost").all()
    assert events["time_s"].is_monotonic_increasing
    assert result.table("control")["frame"].tolist() == list(range(len(result.frames)))
    assert (result.frames["time_s"].diff().dropna() > result.info["data_ms"] / 1e3 - 1e-9).all()


@settings(max_examples=60)
@given(keys=st.fixed_dictionaries(KEYS | CONTROL))
@pytest.mark.slow
def test_any_run_with_relays_keeps_the_rules(run, keys):
    result = run("highway", {**keys, "frames": 7, "scheduler.algorithm": "relay"})
    check_deliveries(result)
    sent = result.transmissions
    assert sent["power_mw"].between(0, 10 ** (keys["radio.max_power_dbm"] / 10) * (1 + 1e-12)).all()
    assert not sent.duplicated(["frame", "slot", "tx"]).any()

    tried = result.receptions.drop(columns="frame").merge(sent, on="transmission")
    sending = set(zip(sent["frame"], sent["slot"], sent["tx"], strict=True))
    assert not sending & set(zip(tried["frame"], tried["slot"], tried["rx"], strict=True))

    held_from = {
        (e.packet, e.node): e.time_s
        for e in result.table("events", kind="packet_created").itertuples()
    }
    for row in tried[tried["decoded"]].itertuples():
        assert held_from.setdefault((row.packet, row.rx), row.time_s + row.duration_s) > row.time_s
    assert all(held_from[row.packet, row.tx] <= row.time_s + 1e-9 for row in sent.itertuples())
    for row in result.deliveries.query("status == 'delivered'").itertuples():
        assert row.received_s == pytest.approx(held_from[row.packet, row.node], abs=2e-9)


@pytest.mark.slow
@settings(max_examples=30)
@given(keys=st.fixed_dictionaries(KEYS | CONTROL))
def test_any_tree_keeps_the_rules_however_it_is_controlled(run, keys):
    result = run("highway", {**keys, "frames": 4})
    check_deliveries(result)
    for _, slot in result.links.groupby(["frame", "slot"]):
        assert len({*slot["tx"], *slot["rx"]}) == 2 * len(slot)
