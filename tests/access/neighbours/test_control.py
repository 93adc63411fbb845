"""What planning costs, and what the controller can know."""

import numpy as np
import pytest

from emulator.channel.broadcast import BroadcastChannel
from tests.helpers import fcd

LINE = {f"n{k}": (15 * k, 0) for k in range(10)}


def slots_and_powers(results):
    return results.transmissions[["frame", "slot", "tx", "power_mw"]]


def test_control_and_the_guard_take_their_time(placed):
    results = placed(LINE, {"neighbours.guard_us": 68, "neighbours.control_ms": 10})
    assert results.summary["slots_per_cycle"] == 60  # 90 ms, of 1.432 ms and the guard
    sent = results.transmissions
    expected_s = 0.1 * sent["frame"] + 0.01 + 0.0015 * sent["slot"]
    assert sent["time_s"].to_numpy() == pytest.approx(expected_s.to_numpy(float))
    spent_ms = results.table("control")[["pilots_ms", "reports_ms", "orders_ms"]].sum(axis=1)
    assert 0 < spent_ms.max() <= 10 + 1e-9
    assert results.summary["beacon_prr"] == 1


def test_less_time_for_control_makes_the_reports_older(road):
    more, less = (road({"neighbours.control_ms": ms, "duration_s": 2}).summary for ms in (4, 1))
    assert 3 < less["mean_csi_age_ms"] / more["mean_csi_age_ms"] < 5


def test_nodes_that_stand_still_keep_their_slots(placed):
    results = placed(
        {k: (40 * k, 0) for k in range(100)}, {"radio.rate_mbps": 3, "beacons.jitter_ms": 0}
    )
    assert results.summary["senders_per_slot"] > 3
    assert results.table("cycles")["orders"][10:].sum() == 0


@pytest.mark.parametrize("newcomers", ["listen", "random"])
def test_a_newcomer_sends_before_it_has_an_order_and_can_collide(placed, newcomers):
    late = {f"late{k}": (7 * k, 5) for k in range(12)}
    keys = {"neighbours.newcomers": newcomers, "radio.rate_mbps": 3, "neighbours.control_ms": 0.5}
    results = placed(LINE | late, keys | {"duration_s": 5}, dict.fromkeys(late, (0.5, 9)))
    events, sent = results.events, results.transmissions
    ordered_s = events.query("kind == 'slot_ordered'").groupby("node")["time_s"].min()[[*late]]
    assert (sent.groupby("tx")["time_s"].min()[[*late]] < 0.75).all()
    assert (ordered_s > 0.9).all()
    assert events["kind"].eq("slot_chosen").sum() == (12 if newcomers == "listen" else 0)
    missed = results.table("misses").merge(sent)
    assert missed["time_s"].between(0.5, ordered_s.max()).all()
    assert len(missed)
    if newcomers == "listen":  # they may still meet each other
        assert missed.query("time_s > 0.85")["tx"].isin(late).all()


def test_demand_reaches_the_controller_only_in_a_report(placed):
    class Burst:
        def __init__(self, node):
            self.node = node
            if node.id == "n3":
                node.after(1.01, self.talk)

        def talk(self):
            self.node.send(bytes(100), max_hops=1)
            self.node.after(0.03, self.talk)

    keys = {"application.class": Burst, "csi.period_ms": 1000, "duration_s": 4}
    results = placed(LINE, keys)
    per_cycle = results.transmissions.query("tx == 'n3'").groupby("frame").size()
    assert per_cycle.loc[:19].max() == 1
    assert per_cycle.loc[22:].min() >= 4
    assert results.summary["delivery_ratio"] == 1


@pytest.mark.filterwarnings("ignore:the source")
def test_nodes_keep_sending_when_the_controller_leaves(placed):
    places = LINE | {"late": (50, 5)}
    results = placed(
        places, {"network.source": "n0", "duration_s": 3}, {"n0": (0, 0.5), "late": (1, 9)}
    )
    per_node = results.transmissions.groupby("tx").size().drop(["n0", "late"])
    assert per_node.between(29, 30).all()
    ordered = results.events.query("kind == 'slot_ordered' and node == 'late'")
    assert len(ordered)
    assert "n0" not in set(ordered["peer"])


def test_lost_reports_stop_nobody(placed):
    results = placed(LINE, {"csi.loss_probability": 0.5})
    assert results.events["kind"].eq("report_lost").any()
    assert results.transmissions.groupby("tx").size().between(19, 20).all()


@pytest.mark.parametrize(("mode", "is_blind"), [("ocsi", True), ("lpcsi", False), ("gpcsi", False)])
def test_only_perfect_csi_sees_the_true_channels(road, monkeypatch, mode, is_blind):
    """The truth is changed, and not the reports. Newcomers would hear that, if they listened."""
    keys = {"csi.mode": mode, "neighbours.newcomers": "random", "duration_s": 0.5}
    usual, matrices = road(keys), BroadcastChannel.matrices

    def other_matrices(self, *arguments):
        footprint, channel = matrices(self, *arguments)
        return footprint, channel * np.where(footprint.nodes % 2, 0.2, 3)[:, None, None]

    monkeypatch.setattr(BroadcastChannel, "matrices", other_matrices)
    changed = road(keys)
    assert changed.summary["beacon_prr"] != usual.summary["beacon_prr"]
    assert slots_and_powers(changed).equals(slots_and_powers(usual)) == is_blind


def test_a_plan_from_positions_does_not_know_the_future(run, write):
    def orders(turn_s):
        def x_m(k, time_s):
            return 30 * k + (-1) ** k * 25 * (turn_s - abs(time_s - turn_s))

        steps = {t / 2: {k: (x_m(k, t / 2), k % 2) for k in range(60)} for t in range(9)}
        keys = {"variant": "neighbours", "radio.rate_mbps": 3, "duration_s": 3.5}
        events = run("sensor-sharing", keys, write(f"{turn_s}.xml", fcd(steps))).events
        return events.query("kind == 'slot_ordered'").reset_index(drop=True)

    straight, turning = orders(4), orders(1.5)
    assert straight.query("time_s < 1.5").equals(turning.query("time_s < 1.5"))
    assert not straight.equals(turning)


@pytest.mark.slow
def test_the_more_is_known_the_fewer_are_missed(road):
    ocsi, lpcsi, gpcsi = (road({"csi.mode": mode}) for mode in ("ocsi", "lpcsi", "gpcsi"))
    assert ocsi.summary["beacon_prr"] < lpcsi.summary["beacon_prr"] < gpcsi.summary["beacon_prr"]
    keys = {"neighbours.newcomers": "random", "duration_s": 0.25}
    sent = [road(keys | {"csi.mode": mode}).transmissions for mode in ("ocsi", "lpcsi")]
    assert sent[0][["time_s", "tx"]].equals(sent[1][["time_s", "tx"]])


def test_overload_is_counted_and_explained(placed, cli):
    results = placed(LINE, {"beacons.rate_hz": 100, "radio.rate_mbps": 3})
    summary, sent = results.summary, results.transmissions.groupby("tx").size()
    assert summary["beacons_dropped"] > 1000
    assert summary["beacon_loss_causes"].keys() == {"queue_full"}
    assert summary["beacon_prr"] == pytest.approx(
        sent.sum() / (sent.sum() + summary["beacons_dropped"])
    )
    assert sent.sum() > 0.95 * 20 * summary["slots_per_cycle"]
    assert sent.min() >= 0.7 * sent.max()
    assert "The cycle is overloaded" in cli("inspect", results.path).out


def test_in_overload_a_newcomer_gets_its_share(placed):
    keys = {"beacons.rate_hz": 100, "radio.rate_mbps": 3}
    results = placed(LINE | {"late": (50, 5)}, keys, {"late": (0.5, 9)})
    assert set(results.transmissions.query("frame == 19").groupby("tx").size()) == {3}


def test_a_lone_node_holds_one_round_in_a_cycle(placed):
    results = placed(
        {"a": (0, 0), "b": (50, 0)}, {"csi.delay_ms": 0, "network.source": "a"}, {"b": (0, 0.5)}
    )
    rounds = results.events.query("kind == 'sounding'").groupby("frame").size()
    assert rounds[1:].tolist() == [1] * 19
