"""Each step of mode 2's selection, exactly, on a few nodes."""

import numpy as np
import pytest

from emulator.access.sidelink.kernels import ENTRY, exclude, reserved_dbm
from emulator.access.sidelink.reservations import allowed_period_ms, draw_counter

PAIR = {"a": (0, 0), "b": (100, 0)}
RSRP_AT_100_M = 23 - 47.86 - 50 - 10 * np.log10(12 * 25)


def where(window, marks):
    return set(
        zip((window.slot[marks] % 100).tolist(), window.subchannel[marks].tolist(), strict=True)
    )


def reserved(window):
    return where(window, np.isfinite(window.rsrp_dbm))


@pytest.mark.parametrize(
    ("keys", "first", "last", "starts"),
    [
        ({}, 1, 100, 2),
        ({"sidelink.t1_slots": 4, "sidelink.t2_ms": 20}, 4, 20, 2),
        ({"beacons.rate_hz": 25}, 1, 40, 2),
        ({"sidelink.subchannel_prbs": 10}, 1, 100, 3),
        ({"sidelink.subcarrier_khz": 30, "sidelink.subchannel_prbs": 12}, 1, 200, 1),
    ],
)
def test_the_candidates_are_all_resources_from_t1_to_t2(scripted, keys, first, last, starts):
    _, seen = scripted(PAIR, {"a": (3, 0), "b": (7, 0)}, keys | {"duration_s": 0.2})
    window = seen["a"][0]
    found = list(zip(window.slot - window.now_slot, window.subchannel, strict=True))
    assert found == [(slot, own) for slot in range(first, last + 1) for own in range(starts)]


def test_an_sci_reserves_its_resource_with_the_power_of_one_subcarrier(scripted):
    _, seen = scripted(PAIR, {"a": (3, 0), "b": (7, 1)}, counters={"b": 50})
    window = seen["a"][1]
    assert reserved(window) == {(7, 1)}
    assert window.rsrp_dbm.max() == pytest.approx(RSRP_AT_100_M)
    assert {(own.sender, own.slot % 100, *own[2:5]) for own in window.reservations} == {
        ("b", 7, 1, 1, 100)
    }
    assert window.position == (0, 0)


def test_scis_are_kept_for_1100_ms(scripted):
    _, seen = scripted(PAIR, {"a": (3, 0), "b": (7, 1)}, counters={"b": 50})
    assert len(seen["a"][-1].reservations) == 11


def test_rsrp_is_that_of_one_antenna(scripted):
    _, seen = scripted(PAIR, {"a": (3, 0), "b": (7, 1)}, {"radio.antennas": 4}, counters={"b": 50})
    assert seen["a"][1].rsrp_dbm.max() == pytest.approx(RSRP_AT_100_M)


@pytest.mark.parametrize(
    ("places", "resources", "antennas", "heard"),
    [
        ({"b": (1250, 0)}, {"b": (7, 1)}, 1, {"b"}),  # just above the noise of 10 PRBs
        ({"b": (1290, 0)}, {"b": (7, 1)}, 1, set()),
        ({"b": (100, 0)}, {"b": (3, 1)}, 1, set()),  # a is sending, on the other subchannel
        ({"b": (100, 0), "c": (0, 105)}, {"b": (7, 1), "c": (7, 1)}, 1, {"b"}),
        ({"b": (100, 0), "c": (0, 100)}, {"b": (7, 1), "c": (7, 1)}, 1, set()),
        ({"b": (100, 0), "c": (0, 100)}, {"b": (7, 1), "c": (7, 0)}, 1, {"b", "c"}),
        ({"b": (100, 0), "c": (0, 100)}, {"b": (7, 1), "c": (7, 1)}, 2, {"b", "c"}),
    ],
)
def test_only_a_decoded_sci_is_sensed(scripted, places, resources, antennas, heard):
    keys, counters = {"radio.antennas": antennas}, dict.fromkeys(places, 50)
    _, seen = scripted({"a": (0, 0)} | places, {"a": (3, 0)} | resources, keys, counters=counters)
    assert {own.sender for own in seen["a"][-1].reservations if own.slot > 400} == heard


def test_the_slot_one_period_after_its_own_is_dropped(scripted):
    _, seen = scripted({"a": (0, 0), "b": (5000, 0)}, {"a": (3, 0), "b": (7, 1)})
    window = seen["a"][1]
    assert where(window, window.unheard) == where(window, ~window.left) == {(3, 0), (3, 1)}


def test_that_is_undone_if_it_leaves_under_a_fifth():
    nothing = np.full(10, -np.inf)
    assert exclude(nothing, np.arange(10) < 8, -110.0)[0].sum() == 2
    assert exclude(nothing, np.arange(10) < 9, -110.0)[0].all()


@pytest.mark.parametrize(("above_db", "dropped"), [(0.01, set()), (-0.01, {(7, 1)})])
def test_a_reservation_above_the_threshold_is_dropped(scripted, above_db, dropped):
    keys = {"sidelink.rsrp_dbm": float(RSRP_AT_100_M + above_db)}
    _, seen = scripted(PAIR, {"a": (3, 0), "b": (7, 1)}, keys, counters={"b": 50})
    window = seen["a"][1]
    assert where(window, ~window.left & ~window.unheard) == dropped


def test_a_partial_overlap_counts(scripted):
    keys = {"sidelink.subchannel_prbs": 10, "beacons.bytes": 200}  # two of five subchannels
    _, seen = scripted(PAIR, {"a": (3, 0), "b": (7, 1)}, keys, counters={"b": 50})
    assert reserved(seen["a"][1]) == {(7, 0), (7, 1), (7, 2)}


def test_the_threshold_rises_by_3_db_until_a_fifth_is_left():
    rsrp_dbm = np.array([-108.0, -103, -100.5, -90, -90, -90, -90, -90, -90, -90])
    left, threshold_dbm = exclude(rsrp_dbm, np.zeros(10, bool), -110.0)
    assert (np.flatnonzero(left).tolist(), threshold_dbm) == ([0, 1], -101)
    left, threshold_dbm = exclude(rsrp_dbm, np.arange(10) == 0, -110.0)
    assert (np.flatnonzero(left).tolist(), threshold_dbm) == ([1, 2], -98)


@pytest.mark.parametrize(
    ("heard", "period", "own_period", "slots"),
    [
        (950, 100, 100, [1050]),
        (1000, 100, 100, [1100]),
        (900, 100, 100, []),  # the SCI that should have followed was not heard
        (990, 30, 100, [1020, 1050, 1080]),
        (730, 1000, 100, [1030]),  # the node's eighth packet would meet it
        (730, 1000, 0, []),
        (1010, 0, 100, [1010]),  # a copy that is still to come
    ],
)
def test_which_slots_a_reservation_stands_in(heard, period, own_period, slots):
    entries = np.array([(heard, 9999, 1.0, 0, period, 0, 1)], ENTRY)
    found = reserved_dbm(entries, 1000, 1001, 1101, own_period, 1)
    assert (1001 + np.flatnonzero(np.isfinite(found))).tolist() == slots


def test_the_last_sci_of_a_reservation_announces_no_period(scripted):
    _, seen = scripted(PAIR, {"a": (3, 0), "b": (7, 1)}, counters={"a": 10, "b": 4})
    periods = [own.period_slots for own in seen["a"][1].reservations]
    assert periods[:8] == [100, 100, 100, 0] * 2


@pytest.mark.parametrize(("period_ms", "scale"), [(1000, 1), (100, 1), (50, 2), (30, 4), (5, 5)])
def test_the_counter_is_drawn_from_5c_to_15c(period_ms, scale):
    random = np.random.default_rng(1)
    drawn = {draw_counter(period_ms, random) for _ in range(2000)}
    assert drawn == set(range(5 * scale, 15 * scale + 1))


def test_the_periods_that_can_be_announced():
    intervals_ms = [1, 33.3, 1000 / 10, 250, 1000, 1001]
    assert [*map(allowed_period_ms, intervals_ms)] == [1, 33, 100, 200, 1000, 0]


def test_a_resource_is_used_as_often_as_its_counter_says(placed):
    results = placed(PAIR, {"duration_s": 10})
    chosen, sent = results.table("selections").query("node == 'a'"), results.transmissions
    assert chosen["reason"].tolist() == ["first"] + ["counter"] * (len(chosen) - 1)
    expected = [
        (round(row.first_use_s + n / 10, 6), row.subchannel)
        for row in chosen.itertuples()
        for n in range(row.counter)
    ]
    own = sent.query("tx == 'a'")
    assert list(zip(own["time_s"].round(6), own["subchannel"], strict=True)) == expected[: len(own)]


@pytest.mark.parametrize(("keep", "per_s"), [(0, 1), (0.5, 0.5), (1, 0)])
def test_it_is_kept_with_the_keep_probability(placed, keep, per_s):
    line = {f"n{n}": (5000 * n, 0) for n in range(30)}
    keys = {"duration_s": 20, "measures.warm_up_s": 5, "sidelink.keep_probability": keep}
    assert placed(line, keys).summary["selections_per_s"] == pytest.approx(per_s, rel=0.12)


def test_nodes_draw_uniformly_from_what_is_left_and_so_stay_apart(placed):
    crowd = {f"n{n}": (n, 0) for n in range(12)}
    results = placed(
        crowd, {"duration_s": 30, "sidelink.t2_ms": 20, "sidelink.reevaluation": False}
    )
    chosen = results.table("selections")
    ahead = ((chosen["first_use_s"] - chosen["time_s"]) * 1000).round()
    assert set(ahead) == set(range(20))
    assert (ahead.mean(), chosen["subchannel"].mean()) == pytest.approx((9.5, 0.5), rel=0.12)


def test_lte_ranks_by_the_mean_power_of_ten_periods(scripted):
    keys = {"duration_s": 3}
    _, seen = scripted(
        PAIR, {"a": (3, 0), "b": (7, 1)}, keys, stays={"b": 1.05}, counters={"b": 50}
    )
    window, noise_mw = seen["a"][3], 10**-9.5 * 0.45
    times = sum(1 for own in window.reservations if own.slot > window.now_slot - 1000)
    expected_mw = noise_mw + times / 10 * 10 ** ((23 - 47.86 - 50) / 10)
    assert 3 < times < 8
    assert where(window, window.power_dbm > 10 * np.log10(noise_mw) + 1e-6) == {(7, 1)}
    assert window.power_dbm.max() == pytest.approx(10 * np.log10(expected_mw), abs=1e-4)


def test_lte_avoids_a_sender_that_is_below_the_threshold_where_nr_does_not(placed):
    line = {f"n{n}": (20 * n, 0) for n in range(20)}
    keys = {"duration_s": 12, "sidelink.rsrp_dbm": 0, "sidelink.subchannel_prbs": 50}

    def taken_from_others(selection):
        results = placed(line, keys | {"sidelink.selection": selection})
        sent = set((results.transmissions["time_s"] * 1000).round())
        chosen = results.table("selections").query("time_s > 1")
        return ((chosen["first_use_s"] * 1000).round() - 100).isin(sent).sum()

    assert taken_from_others("lte") == 0
    assert taken_from_others("nr") > 20


def test_random_selection_draws_for_every_packet(placed):
    results = placed(PAIR, {"sidelink.selection": "random"})
    chosen = results.table("selections")
    assert set(chosen["period_ms"]) == {0}
    assert len(chosen) >= len(results.transmissions) > 35


def test_reevaluation_gives_way_to_a_reservation_that_was_heard_since(placed):
    """With copies, a first SCI tells of a resource that another node may just have chosen."""
    crowd = {f"n{n}": (n, 0) for n in range(20)}
    keys = {"duration_s": 6, "sidelink.copies": 2, "sidelink.subchannel_prbs": 50}

    def meetings_with_announced_copies(reevaluation):
        results = placed(crowd, keys | {"sidelink.reevaluation": reevaluation})
        sent, chosen = results.transmissions, results.table("selections")
        sent = sent.assign(at=(sent["time_s"] * 1000).round())
        sent["told_at"] = (
            sent.groupby("tx")["at"].shift().where(sent.groupby("tx").cumcount() % 2 == 1)
        )
        alone = sent["at"].drop_duplicates(keep=False)
        told = sent[sent["told_at"].isin(alone) & (sent["told_at"] <= sent["at"] - 3)]
        firsts = chosen.assign(at=(chosen["first_use_s"] * 1000).round())
        firsts = firsts.merge(sent, left_on=["node", "at"], right_on=["tx", "at"])
        met = firsts.merge(told, on="at").query("node != tx_y and threshold_dbm == -110")
        return len(met), (chosen["reason"] == "reevaluation").sum()

    (met_without, none), (met_with, again) = map(meetings_with_announced_copies, (False, True))
    assert (none, met_with) == (0, 0)
    assert min(met_without, again) > 0
