"""The built-in planners against each other and against closed forms, and a user's own."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from emulator import InputError
from emulator.access.neighbours.scheduling.colouring import CLAIM, NONE, colour
from emulator.access.neighbours.scheduling.conflicts import Conflicts
from emulator.access.neighbours.scheduling.miss_table import (
    LOWEST_DB,
    LinkLaw,
    fade_laws,
    miss_table,
)

PAIR = {"a": (0, 0), "b": (100, 0)}


def missed(results):
    return 1 - results.summary["beacon_prr"]


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_chance_of_a_miss_is_rayleighs(antennas):
    """Against the closed form of MMSE's outage with one interferer."""
    rayleigh, sinr_db = [LinkLaw(np.ones(1), np.zeros(1), np.ones(1))], np.arange(-40, 80, 0.1)
    laws = fade_laws(rayleigh, rayleigh, antennas, 1, np.random.default_rng(1))
    table = miss_table(laws, sinr_db, (sinr_db < 5).astype(float))
    for snr_db, other_db in product((10, 20), (0, 10, 25)):
        z, other = 10 ** ((5 - snr_db) / 10), 10 ** (other_db / 10)
        last = stats.poisson.pmf(antennas - 1, z) / (1 + other * z)
        expected = 1 - stats.poisson.cdf(antennas - 2, z) - last
        assert table[snr_db - LOWEST_DB, other_db - LOWEST_DB] == pytest.approx(expected, rel=0.2)


def test_the_colouring_is_near_the_best_of_all():
    random, ratios = np.random.default_rng(1), []
    for _ in range(10):
        ruin = (random.random((7, 7)) ** 4 * (1 - np.eye(7))).astype(np.float32)

        def cost(slots, ruin=ruin):
            return ruin[np.equal.outer(slots, slots)].sum()

        claims = np.array([(node, 0, NONE, NONE, 1, np.inf, 0) for node in range(7)], CLAIM)
        conflicts = Conflicts(ruin, np.zeros_like(ruin), np.ones(7), np.ones(7))
        total = colour(claims, np.zeros(7, int), 3, 1, conflicts)
        assert total == pytest.approx(cost(claims["resource"]), rel=1e-3)
        ratios.append(total / min(map(cost, product(range(3), repeat=7))))
    assert np.median(ratios) < 1.05


def test_a_slot_is_shared_by_the_nodes_that_are_furthest_apart(placed):
    places = {f"{far}-{k}": (3000 * far + 10 * k, 0) for far in range(3) for k in range(8)}
    keys = {"frame.period_ms": 12, "beacons.rate_hz": 80, "csi.cost": "free", "duration_s": 0.2}
    results = placed(places, keys)
    assert results.summary["slots_per_cycle"] == 8
    assert results.summary["beacon_prr"] == 1


@pytest.mark.filterwarnings("ignore:neighbours.control_ms")
def test_planning_beats_chance_and_contention(road):
    planned, at_random = (missed(road({"neighbours.planner": name})) for name in ("sinr", "random"))
    assert 3 * planned < min(at_random, missed(road({"variant": "csma", "radio.rate_mbps": 12})))


def test_buildings_make_room_that_positions_do_not_show(run):
    town = {"mobility.model": "grid", "mobility.nodes": 200, "radio.antennas": 1}
    town |= {"duration_s": 0.5, "radio.rate_mbps": 6}
    planned, dealt = (
        run("sensor-sharing", town | {"variant": name}).summary
        for name in ("neighbours", "by-position")
    )
    collided = [own["beacon_prr_ceiling"] - own["beacon_prr"] for own in (planned, dealt)]
    assert 2 * collided[0] < collided[1]


def test_the_rate_that_is_chosen_falls_with_the_load(road):
    rates = [
        road({"radio.rate_mbps": "auto", "duration_s": 0.1, "beacons.bytes": size}).info[
            "scenario"
        ]["radio"]["rate_mbps"]
        for size in (100, 2000)
    ]
    assert rates[0] < rates[1]


def test_a_users_planner_gets_reports_and_sets_slots_power_and_beam(placed):
    class Own:
        def __init__(self, power):
            self.power = power

        def plan(self, nodes, slots, gain):
            a, b = nodes
            assert (a.id, a.demand, a.antennas, slots) == ("a", 1, 2, 65)
            assert b.position == pytest.approx((100, 0), abs=0.5)
            assert 10 * np.log10(gain("a", "b")) == pytest.approx(30.1, abs=0.2)
            return {"a": {"slots": [4], "power": self.power, "beam": [0, 2]}, "b": 9}

    keys = {"neighbours.planner": Own, "neighbours.options.power": 0.5, "radio.antennas": 2}
    results = placed(PAIR, keys | {"output.channels": True})
    sent = results.transmissions.drop_duplicates(["tx", "slot", "power_mw"]).set_index("tx")
    assert sent["slot"].to_dict() == {"a": 4, "b": 9}
    assert sent["power_mw"].to_dict() == pytest.approx({"a": 99.76, "b": 199.53}, abs=0.01)
    assert results.channels(5)["beam"].tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([1, 2], "must be a dict"),
        ({"c": 1}, "'c' is none of the nodes' ids"),
        ({"a": 65}, "they run from 0 to 64"),
        ({"a": 1.5}, "has slot 1.5"),
        ({"a": [1, 1]}, "twice at one time"),
        ({"a": {"slot": 1}}, "must have `slots`"),
        ({"a": {"slots": 1, "power": 2}}, "a share of the most"),
        ({"a": {"slots": 1, "beam": [0]}}, "not all 0"),
    ],
)
def test_a_bad_plan_is_named(placed, answer, message):
    class Bad:
        def plan(self, nodes, slots, gain):
            return answer

    with pytest.raises(InputError, match=message):
        placed(PAIR, {"neighbours.planner": Bad})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"frame.period_ms": 1}, "Raise frame.period_ms"),
        ({"neighbours.control_ms": 100}, "less 100 ms of control"),
        ({"neighbours.planner": "sinnr"}, "sinr"),
        ({"access.method": "csma", "radio.rate_mbps": "auto"}, "auto"),
    ],
)
def test_a_cycle_that_cannot_be_is_refused(placed, keys, message):
    with pytest.raises(InputError, match=message):
        placed(PAIR, keys)


def test_on_an_empty_road_the_rate_that_is_chosen_is_a_low_one(placed):
    results = placed({"a": (0, 0), "b": (5000, 0)}, {"radio.rate_mbps": "auto"})
    assert results.info["scenario"]["radio"]["rate_mbps"] == 3


def test_flooded_messages_do_not_make_the_planner_give_up_beacons(run):
    class Flooder:
        def __init__(self, node):
            self.node = node
            if node.id in ("0", "5", "7"):
                node.after(0.25, self.talk)

        def talk(self):
            self.node.send(bytes(100))
            self.node.after(0.3, self.talk)

    keys = {"mobility.nodes": 60, "mobility.length_m": 1000, "duration_s": 2}
    keys |= {"application.class": Flooder, "radio.rate_mbps": 6}
    planned, dealt = (
        missed(run("sensor-sharing", keys | {"variant": name}))
        for name in ("neighbours", "by-position")
    )
    assert planned < 2 * dealt < 0.08


@pytest.mark.parametrize(("mode", "deviation_m"), [("ocsi", 30), ("gpcsi", 0)])
def test_reported_positions_have_their_own_errors_in_each_round(placed, mode, deviation_m):
    places, errors_m = {f"n{n}": (50 * n, 0) for n in range(40)}, []

    class Watcher:
        def plan(self, nodes, slots, gain):
            errors_m.append([np.subtract(node.position, places[node.id]) for node in nodes])
            return {}

    keys = {"csi.cost": "free", "csi.position_error_m": 30, "csi.mode": mode, "duration_s": 3}
    placed(places, keys | {"neighbours.planner": Watcher})
    assert np.std(errors_m) == pytest.approx(deviation_m, rel=0.1)
    assert np.std(np.diff(errors_m, axis=0)) == pytest.approx(2**0.5 * deviation_m, rel=0.1)
