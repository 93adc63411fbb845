"""All kinds of packets in mode 2, and a user's own selection."""

import numpy as np
import pytest

import emulator

PAIR = {"a": (0, 0), "b": (100, 0)}
QUIET = {"beacons.rate_hz": 0, "access.forwarding": "single-hop"}


def sending(sizes_by_time_s):
    class Sender:
        def __init__(self, node):
            for time_s, size in sizes_by_time_s if node.id == "a" else ():
                node.after(time_s, lambda size=size: node.send(bytes(size)))

    return {"application.class": Sender, **QUIET}


def reasons(results):
    return results.table("selections").query("node == 'a'")["reason"].tolist()


def test_periodic_messages_get_a_reservation_and_a_larger_one_selects_anew(placed):
    sizes = [100] * 4 + [600] + [100] * 2
    results = placed(PAIR, sending([(n / 10, size) for n, size in enumerate(sizes)]))
    assert reasons(results) == ["aperiodic", "aperiodic", "first", "too_large"]
    assert results.transmissions["subchannels"].tolist() == [1] * 4 + [2] * 3
    assert set(results.deliveries["status"]) == {"delivered"}


def test_a_reservation_that_has_lain_unused_for_a_second_is_given_up(placed):
    times_s = [0, 0.1, 0.2, 2.0, 2.1, 2.2]
    results = placed(PAIR, sending([(t, 100) for t in times_s]) | {"duration_s": 3})
    assert reasons(results) == [
        "aperiodic",
        "aperiodic",
        "first",
        "aperiodic",
        "aperiodic",
        "unused",
    ]


def test_an_irregular_packet_selects_anew_and_the_periodic_ones_keep_their_resource(placed):
    times_s = [0, 0.1, 0.2, 0.3, 0.337, 0.4, 0.5]
    results = placed(PAIR, sending([(t, 100) for t in times_s]))
    assert reasons(results) == ["aperiodic", "aperiodic", "first", "aperiodic"]
    assert results.transmissions["slot"].value_counts().max() == 4


@pytest.mark.parametrize(("gap_s", "period_ms"), [(1 / 60, 16), (0.1, 100), (0.25, 200)])
def test_a_period_is_rounded_down(placed, gap_s, period_ms):
    results = placed(PAIR, sending([(n * gap_s, 100) for n in range(4)]))
    assert results.table("selections")["period_ms"].max() == period_ms


def test_beacons_go_on_after_a_burst_has_reserved_every_slot(placed):
    keys = sending([(t, 100) for t in (1, 1.001, 1.002, 3)]) | {"beacons.rate_hz": 10}
    results = placed(PAIR, keys | {"duration_s": 5})
    assert results.summary["beacons_dropped"] == results.summary["packets_dropped"] == 0
    assert results.table("selections").query("time_s > 3.2")["candidates"].min() == 200


def test_random_selection_keeps_within_the_beacons_period(placed):
    results = placed(PAIR, {"sidelink.selection": "random", "beacons.rate_hz": 50})
    assert results.transmissions["queued_s"].max() <= 0.020


def test_a_beacon_that_its_reservation_would_make_late_selects_anew(placed):
    results = placed(PAIR, {"beacons.jitter_ms": 50, "sidelink.t2_ms": 30, "duration_s": 5})
    assert "late" in reasons(results)
    assert results.transmissions["queued_s"].max() <= 0.030


def test_a_burst_takes_a_slot_each_and_the_rest_is_dropped(placed):
    results = placed(PAIR, sending([(0.1, 100)] * 25) | {"sidelink.t2_ms": 20})
    assert sorted(results.transmissions["slot"]) == list(range(1, 21))
    assert results.deliveries["cause"].value_counts().to_dict() == {"queue_full": 5}


def test_the_stream_keeps_to_its_deadline_and_to_slots_that_its_beacons_leave(placed):
    keys = {"stream.load": 1, "stream.message_bytes": 200, "stream.deadline_ms": 8}
    keys |= {"network.source": "a", "beacons.rate_hz": 100, "access.forwarding": "single-hop"}
    results = placed(PAIR, keys | {"duration_s": 5})
    assert not results.transmissions.duplicated(["tx", "time_s"]).any()
    assert set(results.deliveries["cause"].dropna()) <= {"was_sending"}
    assert (results.deliveries["received_s"] - results.deliveries["created_s"]).max() <= 0.008


@pytest.mark.parametrize("copies", [1, 2])
def test_a_message_is_passed_on_and_counted_once(placed, copies):
    line = {name: (600 * n, 0) for n, name in enumerate("abcd")}
    keys = sending([(0.1, 100)]) | {"access.forwarding": "flooding", "sidelink.copies": copies}
    results = placed(line, keys | {"sidelink.added_loss_db": 2})
    assert results.deliveries["hops"].tolist() == [1, 2, 3]
    assert results.transmissions["tx"].value_counts().to_dict() == dict.fromkeys(line, copies)


def test_cams_keep_a_reservation_across_the_periods_that_they_skip(run):
    keys = {"variant": "sidelink", "mobility.nodes": 10, "duration_s": 6, "beacons.rule": "cam"}
    results = run("sensor-sharing", keys)
    assert set(results.table("selections")["period_ms"]) == {100}
    assert len(results.table("selections")) < len(results.transmissions) / 4 < 100


@pytest.mark.filterwarnings("ignore:the source .* leaves")
@pytest.mark.parametrize("until_s", [1.0, 1.02, 1.04, 1.06, 1.08])
def test_a_node_may_leave_between_two_copies(placed, until_s):
    keys = {"sidelink.copies": 4, "stream.load": 1, "network.source": "a", "duration_s": 1.5}
    results = placed(
        PAIR | {"c": (5000, 0)}, keys | {"beacons.range_m": 6000}, stays={"a": until_s}
    )
    assert len(results.table("misses")) == sum(results.summary["beacon_miss_causes"].values())
    assert results.transmissions.query("tx == 'a'")["time_s"].max() <= until_s + 0.002
    assert "in_flight" not in set(results.deliveries.query("origin == 'a'")["status"])


def test_ones_own_rule_has_options_a_generator_and_observe(placed):
    seen = []

    class Earliest:
        def __init__(self, skip):
            self.skip = skip

        def start(self, random):
            seen.append(random)

        def select(self, window):
            return np.flatnonzero(window.left)[self.skip]

        def observe(self, outcome):
            seen.extend(outcome.links)

    results = placed(PAIR, {"sidelink.selection": Earliest, "sidelink.options.skip": 4})
    assert results.transmissions["queued_s"].between(0.002, 0.004).all()
    assert isinstance(seen[0], np.random.Generator)
    assert len(seen[1:]) == len(results.transmissions)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "None is no candidate's number"),
        (200, "from 0 to 199"),
        (-1, "from 0 to 199"),
        (True, "no candidate"),
        ([0, 1], "different slots"),
        ([0, 100], "within 31"),
        ([0, 2, 4], "sidelink.copies is 2"),
        ({"slot": 1}, "must have `candidate`"),
        ({"candidate": 1, "counter": 0}, "counter"),
    ],
    ids=str,
)
def test_an_invalid_selection_is_refused(placed, answer, words):
    class Wrong:
        def select(self, window):
            return answer

    with pytest.raises(emulator.InputError, match=words):
        placed(PAIR, {"sidelink.selection": Wrong, "sidelink.copies": 2})


def test_a_reservation_counts_as_one_draw_in_the_intervals(placed):
    keys = {**QUIET, "stream.load": 1, "network.source": "a", "duration_s": 10}
    kept, drawn = (placed(PAIR, keys | {"sidelink.selection": s}).summary for s in ("nr", "random"))
    assert kept["effective_packets"] < 13
    assert drawn["effective_packets"] > 90
