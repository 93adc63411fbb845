"""What beacons say, when they are sent, and how congestion control holds them back."""

import math

import numpy as np
import pandas as pd
import pytest

from emulator.access.csma.congestion import updated
from emulator.traffic.beacons import CamRule
from emulator.traffic.motion import Motion
from tests.helpers import CASES, fcd

MS = 10**6
CSMA = {"access.method": "csma", "stream.load": 0, "radio.antennas": 1}


class Watcher:
    def __init__(self, node):
        self.node = node

    def on_step(self):
        for name, said in self.node.neighbours.items():
            x, y = said.position
            self.node.log(
                of=name, x=x, y=y, mps=said.speed_mps, deg=said.heading_deg, age_s=said.age_s
            )


def test_neighbours_are_what_the_received_beacons_said(run, write):
    steps = {t: {"still": (0, 0), "far": (9000, 0)} for t in range(6)}
    for t in range(3):
        steps[t]["south"] = (20, -10 * t)
    keys = {**CSMA, "beacons.rate_hz": 2, "application.class": Watcher, "network.source": "still"}
    rows = run(keys, trace=write("t.xml", fcd(steps))).application
    assert "far" not in {*rows["node"], *rows["of"]}
    seen = rows.query("node == 'still'")
    assert seen["y"].to_numpy() == pytest.approx(-10 * (seen["time_s"] - seen["age_s"]))
    assert set(zip(seen["x"], seen["mps"], seen["deg"], strict=True)) == {(20, 10, 180)}
    assert seen["age_s"][seen["time_s"] < 2].max() < 0.52
    assert 1.4 < seen["age_s"].max() <= 1.5


def test_cam_intervals_follow_the_steady_speeds(run, write):
    speeds = {0: 1000, 9: 500, 15: 300, 30: 200, 40: 200, 45: 100}
    steps = {t: {f"v{mps}": (mps * t, 5000 * mps) for mps in speeds} for t in (0, 6)}
    sent = run({**CSMA, "beacons.rule": "cam"}, trace=write("t.xml", fcd(steps))).transmissions
    created_s = (sent["time_s"] - sent["queued_s"]).groupby(sent["tx"])
    gaps_ms = (1e3 * created_s.diff()).round(3).groupby(sent["tx"])
    assert {tx: set(own.dropna()) for tx, own in gaps_ms} == {
        f"v{v}": {ms} for v, ms in speeds.items()
    }


def sent_at_ms(motion_at, least_ms=0):
    rule = CamRule()
    return [ms for ms in range(0, 2500, 100) if rule.sends(ms * MS, motion_at(ms), least_ms * MS)]


def test_a_turn_or_a_change_of_speed_sets_an_interval_that_is_repeated_three_times():
    turn = sent_at_ms(lambda ms: Motion((0, 0), 0, 358 if ms < 200 else 2.5))
    brake = sent_at_ms(lambda ms: Motion((0, 0), 0.6 if ms < 200 else 0, 0))
    assert turn == brake == [0, 200, 400, 600, 800, 1800]
    assert sent_at_ms(lambda ms: Motion((0, 0), 0, 358 if ms < 200 else 1.5)) == [0, 1000, 2000]


def test_no_cam_is_sent_sooner_than_congestion_control_asks():
    assert sent_at_ms(lambda ms: Motion((ms, 0), 45, 90), 650) == [0, 700, 1400, 2100]


def test_the_control_law_takes_flexstacks_steps():
    for stations, rows in pd.read_csv(CASES / "dcc.csv").groupby("stations"):
        smoothed, delta, steps = 0.0, 0.0006, {}
        for update in range(1, 301):
            cbr = min(1.0, stations * delta)
            smoothed, delta = updated(smoothed, delta, cbr)
            steps[update] = (cbr, smoothed, delta)
        found = np.array([steps[update] for update in rows["update"]])
        assert found == pytest.approx(
            rows[["cbr_in", "cbr_smoothed", "delta"]].to_numpy(), abs=1e-9
        )


@pytest.mark.parametrize(("stations", "start"), [(100, None), (100, 0.0006), (40, 0.0153)])
def test_saturated_stations_settle_where_the_formula_says(parked, stations, start):
    ring = {n: (20 * math.cos(n), 20 * math.sin(n)) for n in range(stations)}
    keys = {"access.dcc": "adaptive", "access.dcc_start": start, "beacons.rate_hz": 30}
    seconds = (
        {"duration_s": 7, "measures.warm_up_s": 4}
        if not start
        else {"duration_s": 14, "measures.warm_up_s": 11}
    )
    summary = parked(ring, keys | seconds).summary
    delta = 0.000816 / (0.016 + 0.0012 * stations)
    assert summary["busy_ratio"] == pytest.approx(stations * delta, abs=0.02)
    assert summary["dcc_duty_cycle"] == pytest.approx(delta, rel=0.2)
    assert summary["beacon_age_mean_ms"] < 100  # no stale beacon is sent
    assert summary["beacon_loss_causes"]["queue_full"] > 0


RING = {n: (20 * math.cos(n), 20 * math.sin(n)) for n in range(100)}


def test_on_a_quiet_channel_congestion_control_starts_at_its_most(parked):
    results = parked(RING, {"access.dcc": "adaptive", "beacons.rate_hz": 1, "duration_s": 2})
    assert results.summary["dcc_duty_cycle"] == pytest.approx(0.03)


def test_throttled_stations_do_not_start_in_a_bunch(parked):
    keys = {"access.dcc": "adaptive", "beacons.rate_hz": 20, "beacons.bytes": 800, "duration_s": 2}
    by_frame = parked(RING, keys).table("stations").groupby("frame")["busy_ratio"].mean()
    assert by_frame[3:].between(0.4, 0.8).all()


def test_throttled_stations_that_have_collided_do_not_go_on_doing_so(parked):
    keys = {"access.dcc": "adaptive", "beacons.rate_hz": 30, "duration_s": 4}
    sent = parked(RING, keys).transmissions
    is_together = sent["time_s"].diff() < 5e-6
    assert sent[is_together].groupby("tx").size().max() < 0.25 * len(sent) / len(RING)
