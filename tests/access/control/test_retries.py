"""On a single link, which under the paper's method fails about half of the time."""

import pytest
from scipy import stats

ONE_LINK = {"mobility.nodes": 2, "mobility.area_m": [3, 3], "frames": 600}


def latency_ms(deliveries):
    return ((deliveries["received_s"] - deliveries["created_s"]) * 1e3).round(6)


@pytest.mark.parametrize("retries", [0, 1, 3])
def test_a_packet_is_lost_only_when_every_try_fails(run, retries):
    result = run("paper", {**ONE_LINK, "stream.retries": retries, "stream.load": 0.25})
    summary, tries = result.summary, result.links.groupby("packet")["outage"]
    assert tries.size().max() == retries + 1
    assert (result.deliveries["status"] == "lost").tolist() == tries.all().tolist()
    chance = summary["link_outage"] ** (retries + 1)
    assert stats.binomtest(summary["lost"], 150, chance).pvalue > 0.001


@pytest.mark.parametrize(("deadline_ms", "tries"), [(1.9, 0), (2, 1), (21.9, 2), (22, 3)])
def test_nothing_arrives_after_its_deadline(run, deadline_ms, tries):
    keys = {"stream.retries": 99, "stream.load": 0.25, "stream.deadline_ms": deadline_ms}
    deliveries = run("paper", {**ONE_LINK, "frames": 200, **keys}).deliveries
    assert sorted(latency_ms(deliveries).dropna().unique()) == [2, 12, 22][:tries]
    assert set(deliveries["cause"].dropna()) == {"deadline"}


def test_a_full_queue_drops_its_oldest_packet(run):
    keys = {"frames": 50, "csi.mode": "gpcsi", "stream.load": 2, "stream.queue_packets": 6}
    result = run("paper", {**ONE_LINK, **keys})
    summary = result.summary
    assert (summary["delivered"], summary["in_flight"], summary["lost"]) == (50, 5, 45)
    assert set(result.deliveries["cause"].dropna()) == {"queue_full"}
    assert latency_ms(result.deliveries).max() == 22


@pytest.mark.parametrize("name", ["paper", "highway"])
@pytest.mark.parametrize("routing", ["mst", "adaptive"])
def test_every_offered_packet_is_delivered_lost_or_in_flight_exactly_once(run, name, routing):
    keys = {"stream.retries": 2, "stream.load": 1.5, "stream.queue_packets": 12}
    keys |= {"frames": 30, "network.routing": routing, "stream.deadline_ms": 650}
    result = run(name, keys)
    summary, deliveries = result.summary, result.deliveries
    assert summary["offered"] == 45 * 29 == len(deliveries.drop_duplicates(["packet", "node"]))
    assert summary["offered"] == summary["delivered"] + summary["lost"] + summary["in_flight"]
    assert min(summary["delivered"], summary["lost"], summary["in_flight"]) > 0
    received = result.table("events", kind="receive").dropna(subset="packet")
    assert not received.duplicated(["packet", "node"]).any()
