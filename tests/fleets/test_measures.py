"""PRR, PIR, the age of information, range and goodput, against closed forms."""

import numpy as np
import pytest

import emulator
from tests.helpers import fcd

LOSS, PERIOD_MS, AIRTIME_MS = 0.3, 100, 0.496
SQUARE = {"a": (0, 0), "b": (30, 0), "c": (0, 30), "d": (30, 30)}
BEACONS = {"beacons.rate_hz": 10, "beacons.jitter_ms": 0}


class Talker:
    def __init__(self, node):
        self.node = node
        node.after(0.02 * "abcd".index(node.id), self.talk)

    def talk(self):
        self.node.send(bytes(300), within_m=100, max_hops=1)
        self.node.after(PERIOD_MS / 1e3, self.talk)


@pytest.mark.parametrize(
    ("kind", "keys"), [("beacon", BEACONS), ("message", {"application.class": Talker})]
)
def test_independent_losses_give_the_geometric_laws(parked, write, kind, keys):
    """A gap is over k periods with the chance p^k: 9 % are over two, and 2.7 % over three."""
    flat = write("flat.csv", f"sinr_db,error_rate\n-10,{LOSS}\n90,{LOSS}\n")
    summary = parked(SQUARE, keys | {"radio.coding": str(flat), "duration_s": 60}).summary
    expected = {
        f"{kind}_prr": 1 - LOSS,
        f"{kind}_pir_p95_ms": 3 * PERIOD_MS,
        f"{kind}_pir_mean_ms": PERIOD_MS / (1 - LOSS),
        f"{kind}_age_mean_ms": PERIOD_MS * (0.5 + LOSS / (1 - LOSS)) + AIRTIME_MS,
        "goodput_mbps": 3 * (1 - LOSS) * 300 * 8 / PERIOD_MS / 1e3,
    }
    for key, value in expected.items():
        low, high = summary[f"{key}_ci"]
        assert summary[key] == pytest.approx(value, rel=0.04), key
        assert low <= value <= high, key
        assert high - low < 0.15 * value, key


def test_a_pair_that_never_receives_shows_in_the_age_and_not_in_the_pir(parked):
    places, keys = {"a": (0, 0), "b": (10, 0), "deaf": (250, 0)}, {"radio.max_power_dbm": -10}
    summary = parked(places, BEACONS | keys | {"duration_s": 10}).summary
    assert (summary["beacon_prr"], summary["beacon_pir_p95_ms"]) == (pytest.approx(1 / 3), 100)
    assert summary["beacon_age_mean_ms"] == pytest.approx((2 * 50 + 4 * 5000) / 6, rel=0.01)
    assert summary["beacon_range_90_m"] == 50


def test_the_range_of_beacons_says_who_counts(parked):
    line = {n: (60 * n, 0) for n in range(4)}
    results = parked(
        line, BEACONS | {"beacons.range_m": 130, "duration_s": 1, "measures.bin_m": 100}
    )
    assert results.summary["beacons_due"] == 10 * (6 + 4)
    bins = [(row["from_m"], row["to_m"]) for row in results.summary["beacon_prr_by_distance"]]
    assert bins == [(0, 100), (100, 130), (130, 200)]


@pytest.mark.parametrize(
    "zone", [{"measures.margin_m": 70}, {"measures.area_m": [50, 60, 100, 140]}]
)
def test_a_warm_up_and_the_roads_ends_are_left_out(parked, zone):
    diagonal = {n: (30 * n, 40 * n) for n in range(6)}  # 50 m apart, so that 2 and 3 count
    keys = {"duration_s": 2, "measures.warm_up_s": 1.5, "network.source": "0", "stream.load": 1}
    results = parked(diagonal, BEACONS | keys | zone | {"stream.message_bytes": 100})
    summary, rows = results.summary, results.deliveries
    assert summary["beacons_due"] == 2 * 5 * 5
    assert rows["counted"].equals(rows["node"].isin(["2", "3"]) & (rows["created_s"] >= 1.5))
    assert summary["offered"] == 2 * 5
    assert summary["goodput_mbps"] == pytest.approx((5 * 300 + 100) * 80 / 1e6, rel=0.05)
    stations = results.table("stations").query("frame >= 15 and node in ('2', '3')")
    assert summary["busy_ratio"] == pytest.approx(stations["busy_ratio"].mean())


def test_a_warm_up_is_left_out_of_connectivity(run):
    results = run("paper", {"frames": 60, "measures.warm_up_s": 0.2})
    assert results.summary["frames_counted"] == 40
    assert results.summary["connectivity"] == results.frames["connected"][20:].mean()


def test_a_warm_up_as_long_as_the_run_is_refused(run):
    with pytest.raises(emulator.InputError, match="leaves nothing of the run's 1 s"):
        run("highway", {"duration_s": 1, "measures.warm_up_s": 1})


@pytest.mark.filterwarnings("ignore:the run is too short")
def test_the_goodput_of_a_stream_is_its_rate_under_any_method(play, method):
    stream = {"stream.period_ms": 200, "application.class": "", "duration_s": 2}
    assert play("", method | stream).summary["goodput_mbps"] == pytest.approx(
        300 * 8 * 5 / 1e6, rel=0.03
    )


def test_a_sweep_keeps_the_prr_by_distance_and_draws_it(run):
    keys = {"access.method": "csma", "stream.load": 0, "beacons.rate_hz": 10, "duration_s": 0.5}
    sweep = emulator.sweep(keys, "sweep", over={"radio.antennas": [1, 2]}, seeds=2, jobs=1)
    table = sweep.prr_by_distance.set_index(["radio.antennas", "from_m"])
    alone = [run(keys, {"radio.antennas": 2, "seed": seed}).summary for seed in (1, 2)]
    ratios = [summary["beacon_reception_by_distance"][9]["ratio"] for summary in alone]
    assert table.loc[(2, 450), "prr"] == pytest.approx(np.mean(ratios))
    assert len(emulator.figure(sweep, "prr").axes[0].lines) == 2
    assert sweep.summary["beacon_age_mean_ms_ci_low"].notna().all()
    one, two = emulator.figure(sweep, "prr", panels="radio.antennas").axes
    assert (one.get_title(), two.get_title()) == ("Antennas: 1", "Antennas: 2")
    assert two.lines[0].get_ydata()[9] == pytest.approx(np.mean(ratios))


def test_messages_to_a_nearer_address_leave_the_age_of_far_pairs_alone(parked):
    def age(ranges_m):
        class Sender:
            def __init__(self, node):
                self.node = node
                for turn, range_m in enumerate(ranges_m if node.id == "a" else ()):
                    node.after(0.01 + 0.03 * turn, lambda range_m=range_m: self.talk(range_m))

            def talk(self, range_m):
                self.node.send(b"hello", within_m=range_m, max_hops=1)
                self.node.after(0.1, lambda: self.talk(range_m))

        places = {"a": (0, 0), "near": (10, 0), "deaf": (9000, 0)}
        return parked(places, {"application.class": Sender, "duration_s": 4}).summary

    # The deaf node's age is 1.95 s on average, and it is one of two pairs.
    assert age([9500])["message_age_mean_ms"] == pytest.approx((1950 + 50) / 2, abs=10)
    assert age([9500, 50])["message_age_mean_ms"] == pytest.approx((1950 + 29) / 2, abs=10)


def test_the_range_of_messages_ends_at_the_furthest_addressee(parked):
    summary = parked(SQUARE, {"application.class": Talker, "duration_s": 1}).summary
    assert summary["message_range_90_m"] == pytest.approx(30 * 2**0.5)


def test_the_reasons_leave_out_the_warm_up_too(run, cli):
    keys = {"frames": 20, "frame.period_ms": 100, "radio.max_power_dbm": -20}
    results = run("highway", keys | {"measures.warm_up_s": 1.2})
    assert "In 8 of 8 frames some link" in cli("inspect", results.path).out
    assert "is alone" not in cli("inspect", results.path).out


def test_time_outside_an_area_that_moves_is_no_age(run, write):
    class Sender:
        def __init__(self, node):
            self.node = node
            if node.id == "a":
                self.talk()

        def talk(self):
            x, _ = self.node.position
            self.node.send(b"hello", area=[(x - 50, -9), (x + 50, -9), (x, 900)])
            self.node.after(0.1, self.talk)

    steps = {t: {"a": (t, 0), "b": (t + 20 + 40 * (3 - abs(t - 3)), 0)} for t in range(7)}
    keys = {"access.method": "csma", "application.class": Sender, "stream.load": 0}
    summary = run("highway", keys | {"duration_s": 6}, write("away.xml", fcd(steps))).summary
    assert summary["message_age_mean_ms"] == pytest.approx(50, abs=1)
