"""Whole runs under csma: who forwards, why a packet is lost, and what is counted."""

import numpy as np
import pandas as pd
import pytest

import emulator
from emulator import InputError

CHAIN = [0, 250, 500, 750]
RULE = """
class Mine:
    def start(self, random):
        self.random = random

    def wait_ms(self, heard):
        assert heard.distance_m == abs(heard.position[0] - heard.sender_position[0])
        return {wait}

    def cancels(self, heard):
        return heard.copies >= {copies}
"""


def causes(run):
    return run.deliveries.set_index("node")["cause"].fillna("got it").to_dict()


def test_flooding_with_no_jitter_goes_hop_by_hop(on_line):
    run = on_line(CHAIN, access__jitter_ms=0)
    events = run.events[run.events["kind"].isin(["transmit", "receive"])]
    assert [(round(e.time_s * 1e6), e.kind, e.node) for e in events.itertuples()] == [
        *((0, "transmit", "0"), (496, "receive", "1"), (606, "transmit", "1")),
        *((1102, "receive", "2"), (1212, "transmit", "2"), (1708, "receive", "3")),
        (1818, "transmit", "3"),
    ]
    assert run.deliveries["hops"].tolist() == [1, 2, 3]
    assert run.summary["transmissions_per_packet"] == 4
    assert run.summary["energy_per_packet_mj"] == pytest.approx(4 * 496e-6 * 10**2.3)
    assert run.summary["latency_mean_ms"] == pytest.approx((0.496 + 1.102 + 1.708) / 3)
    # The ends hear one neighbour, and the others two.
    assert run.summary["busy_ratio"] == pytest.approx((4 * 496 + 6 * 492) / 4 / 100_000)


def test_under_cbf_the_furthest_goes_first_and_silences_the_others(on_line):
    run = on_line([0, 100, 300, 550], access__forwarding="cbf", frames=2, stream__load=0.5)
    sent = run.transmissions
    assert sent["tx"].tolist() == ["0", "2", "3"]
    assert sent["time_s"][1] * 1e3 == pytest.approx(0.496 + 100 - 99 * 0.3, abs=0.013)


def test_single_hop_tells_what_forwarding_could_mend_from_what_it_could_not(on_line):
    run = on_line([*CHAIN, 2000, 2100], access__forwarding="single-hop")
    assert list(causes(run).values()) == ["got it", *["never_forwarded"] * 2, *["too_weak"] * 2]
    assert run.summary["all_reached"] == 0


def test_a_collision_is_named_with_its_sender(on_line):
    found = on_line([0, 240, 260, 500, 750], access__jitter_ms=0).deliveries.set_index("node")
    assert found.loc["3", ["cause", "lost_tx"]].tolist() == ["collision", "2"]
    assert found.loc["4", ["cause", "lost_tx"]].tolist() == ["never_forwarded", "3"]


def test_a_deadline_stops_the_forwarding(on_line):
    run = on_line(CHAIN, access__jitter_ms=0, stream__deadline_ms=1.15)
    assert causes(run) == {"1": "got it", "2": "got it", "3": "deadline"}
    assert len(run.transmissions) == 2


def test_a_users_rule(on_line, write):
    rule = write("mine.py", RULE.format(wait="heard.distance_m / 50", copies=3))
    run = on_line([0, 50, 100, 150], access__forwarding=f"{rule}:Mine")
    assert run.transmissions["tx"].tolist() == ["0", "1", "2"]
    write("mine.py", RULE.format(wait="9 * self.random.random()", copies=99))
    once, again = (on_line(CHAIN, access__forwarding=f"{rule}:Mine") for _ in "ab")
    assert once.transmissions.equals(again.transmissions)


@pytest.mark.parametrize("wait", ["-1", "'soon'", "True", "float('nan')"])
def test_a_rule_that_returns_nonsense_is_stopped(on_line, write, wait):
    rule = write("mine.py", RULE.format(wait=wait, copies=1))
    with pytest.raises(InputError, match="wait_ms returned"):
        on_line(CHAIN, access__forwarding=f"{rule}:Mine")


def test_rayleigh_fading_is_new_for_each_transmission_and_receiver(on_line):
    """With a Shannon code, a frame is decoded when it is locked on to: P = exp(-2.51 / mean)."""
    keys = {"channel__fading": "block", "radio__coding": "shannon", "stream__period_ms": 2}
    run = on_line([0, 300, -300], access__forwarding="single-hop", frames=40, **keys)
    got = run.deliveries.pivot(index="packet", columns="node", values="status") == "delivered"
    chance = np.exp(-(10**0.4) * 300**2.5 / 10 ** ((23 + 94.98 - 47.86) / 10))
    assert got.mean().tolist() == pytest.approx([chance] * 2, abs=0.035)
    assert got.all(axis=1).mean() == pytest.approx(chance**2, abs=0.035)


def test_beacons_are_counted_as_they_are_logged(on_line):
    keys = {"stream__load": 0, "beacons__rate_hz": 50, "channel__fading": "block", "frames": 10}
    run = on_line(range(0, 1200, 100), output__beacon_receptions=True, **keys)
    sent = run.transmissions.query("time_s + duration_s <= 1")
    assert sent.groupby("tx").size().between(49, 50).all()
    got = run.receptions.query("decoded").merge(sent, on="transmission")
    apart_m = 100 * (got["tx"].astype(int) - got["rx"].astype(int)).abs()
    bins = pd.DataFrame(run.summary["beacon_reception_by_distance"]).set_index("from_m")
    assert bins["received"][bins["received"] > 0].to_dict() == apart_m.value_counts().to_dict()
    assert bins["intended"].sum() == 11 * len(sent)
    assert sum(run.summary["beacon_loss_causes"].values()) == 11 * len(sent) - len(got)
    quiet = on_line(range(0, 1200, 100), **keys)
    assert (len(quiet.receptions), quiet.summary) == (0, run.summary)


def test_an_overloaded_channel_ends_normally_with_its_drops_counted(on_line, cli):
    run = on_line(range(0, 200, 20), beacons__rate_hz=1000, beacons__bytes=2304, frames=15)
    dropped, sent = run.summary["beacons_dropped"], (run.transmissions["kind"] == "beacon").sum()
    assert 0 <= 15_000 - dropped - sent <= 10 * 501
    assert run.summary["beacon_loss_causes"]["queue_full"] == 9 * dropped
    assert run.transmissions["queued_s"].max() <= 0.5
    assert run.summary["loss_causes"]["queue_full"] > 0
    assert "overloaded" in cli("inspect", run.path).out


@pytest.mark.parametrize(
    "setting",
    [
        "beacons.rate_hz=1001",
        "beacons.bytes=2305",
        "stream.message_bytes=2305",
        "stream.period_ms=0.5",
    ],
)
def test_what_is_past_a_limit_is_refused_at_once(cli, setting):
    done = cli("run", "highway", "--set=access.method=csma", "--set", setting, "-o", "o")
    assert (done.code, setting.partition("=")[0] in done.err, "limit" in done.err) == (
        2,
        True,
        True,
    )


def test_the_cut_off_leaves_out_only_far_signals(on_line):
    keys = {"stream__load": 0, "beacons__rate_hz": 10, "frames": 3}
    xs = [0, 300, 30_000, 30_300]
    assert on_line(xs, **keys).summary == on_line(xs, access__cutoff_db=500, **keys).summary


@pytest.mark.filterwarnings("ignore:the source 'a' leaves")
def test_nodes_come_and_go_and_the_source_hands_over(run, write):
    stays = {"a": (240, 0, 1), "b": (250, 0, 3), "c": (300, 0, 3), "d": (350, 2, 3)}
    stays["e"] = (200, 0, 3)
    rows = [f"{t},{n},{x + t},0\n" for n, (x, *times) in stays.items() for t in times]
    keys = {"access.method": "csma", "beacons.rate_hz": 20, "network.source": "a", "stream.load": 1}
    result = run("highway", keys, write("t.csv", "time,id,x,y\n" + "".join(rows)))
    times = result.transmissions.groupby("tx")["time_s"]
    assert (times.max()["a"] <= 1.001, times.min()["d"] >= 2) == (True, True)
    assert result.frames["source"][[10, 11]].tolist() == ["a", "b"]
    assert result.summary["delivery_ratio"] == 1


@pytest.mark.parametrize("name", ["highway", "urban"])
def test_invariants_of_a_busy_run(run, name):
    keys = {"access.method": "csma", "beacons.rate_hz": 10, "output.beacon_receptions": True}
    result = run(name, {**keys, "frames": 12, "radio.max_power_dbm": 5})
    sent = result.transmissions.assign(end_s=lambda t: t["time_s"] + t["duration_s"])
    got = result.receptions.query("decoded").merge(sent, on="transmission")
    # Nobody sends or decodes two frames at once, but for the 4 us that it takes to notice one.
    spans = pd.concat([sent.assign(node=sent["tx"]), got.assign(node=got["rx"])]).sort_values(
        "time_s"
    )
    assert not (spans["time_s"] < spans.groupby("node")["end_s"].shift() - 4.001e-6).any()
    delivered = result.deliveries.query("status == 'delivered'").set_index(["packet", "node"])
    first_s = got.groupby(["packet", "rx"])["end_s"].min()
    assert delivered["received_s"].tolist() == pytest.approx(first_s[delivered.index].tolist())
    assert not sent.dropna(subset="packet").duplicated(["packet", "tx"]).any()
    again = emulator.run(result.path / "run.json", "again")
    assert all(again.table(table).equals(result.table(table)) for table in result.tables)
