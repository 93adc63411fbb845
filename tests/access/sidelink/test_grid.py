"""What listeners make of a slot on the grid, against plain NumPy and closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

import emulator
from emulator.phy import nr

PAIR = {"a": (0, 0), "b": (100, 0)}
LOGGED = {"output.beacon_receptions": True}
STEP = "sinr_db,error_rate\n4.999,1\n5,0\n"


def snr_db(distance_m, prbs=25, khz=15):
    return 23 - 47.86 - 25 * np.log10(distance_m) + 95 - 10 * np.log10(prbs * 12 * khz / 1e4)


def distance_at(level_db):
    return float(10 ** ((snr_db(1) - level_db) / 25))


@pytest.mark.parametrize(
    ("khz", "size", "mcs", "count", "slot_ms"),
    [(15, 25, 7, 1, 1), (15, 10, 7, 3, 1), (30, 12, 7, 2, 0.5), (60, 10, 20, 1, 0.25)],
)
def test_slots_subchannels_and_noise(placed, khz, size, mcs, count, slot_ms):
    keys = {"sidelink.subcarrier_khz": khz, "sidelink.subchannel_prbs": size, "sidelink.mcs": mcs}
    results = placed(PAIR, keys | LOGGED)
    sent = results.transmissions
    assert set(sent["subchannels"]) == {count}
    assert sent["time_s"].to_numpy() == pytest.approx(
        sent["frame"] / 10 + sent["slot"] * slot_ms / 1e3
    )
    assert sent["duration_s"].to_numpy() == pytest.approx(slot_ms / 1e3 * 13 / 14, abs=1e-9)
    assert results.receptions["sinr_db"].to_numpy() == pytest.approx(snr_db(100, count * size, khz))


def reference_sinrs_db(stored, size, has_emission):
    """PRB by PRB."""
    heard = np.einsum("trab,tb,t->tra", stored["H"], stored["beam"], np.sqrt(stored["power_mw"]))
    prbs = [
        (size * a, size * n)
        for a, n in zip(stored["subchannel"], stored["subchannels"], strict=True)
    ]
    spectra = np.zeros((len(heard), 52))
    for spectrum, (first, count) in zip(spectra, prbs, strict=True):
        spectrum += nr.emission(7, first, count, 52) / count * has_emission
        spectrum[first : first + count] = 1 / count
    for row, (number, (first, count)) in enumerate(zip(stored["transmission"], prbs, strict=True)):
        is_other = (stored["slot"] == stored["slot"][row]) & (stored["transmission"] != number)
        shares = spectra[:, first : first + count].sum(axis=1) * is_other
        noise = stored["noise_mw"] * count * 0.018 * np.eye(heard.shape[2])
        covariance = noise + np.einsum("t,tra,trb->rab", shares, heard, heard.conj())
        combiner = np.linalg.solve(covariance, heard[row][..., None])[..., 0]
        for rx, sinr in zip(stored["rx"], (heard[row].conj() * combiner).sum(1).real, strict=True):
            if sinr:
                yield (number, rx), 10 * np.log10(sinr)


@pytest.mark.parametrize(
    ("variant", "antennas", "has_emission"),
    [("sidelink", 1, False), ("sidelink", 4, True), ("mode-1", 2, True)],
)
def test_logged_sinrs_are_those_of_the_stored_channels(run, variant, antennas, has_emission):
    keys = {"variant": variant, "duration_s": 0.1, "mobility.nodes": 60, "radio.antennas": antennas}
    keys |= {"sidelink.subchannel_prbs": 10, "sidelink.mcs": 7, "sidelink.emission": has_emission}
    keys |= {
        "beacons.bytes": 200,
        "beacons.rate_hz": 40,
        "beacons.range_m": 900,
        "output.channels": True,
    }
    results = run("sensor-sharing", keys | LOGGED)
    expected = dict(reference_sinrs_db(results.channels(0), 10, has_emission))
    assert results.transmissions.groupby("slot").size().max() > 2
    for table in (results.receptions, results.table("misses")):
        own = [expected[key] for key in zip(table["transmission"], table["rx"], strict=True)]
        assert len(own)
        assert table["sinr_db"].to_numpy() == pytest.approx(own, abs=1e-6)


def test_a_near_sender_drowns_the_other_subchannel_only_by_its_emission(scripted):
    places = {"a": (0, 0), "b": (250, 0), "c": (255, 0)}
    resources = {"a": (3, 0), "b": (50, 0), "c": (3, 1)}
    for emission, causes in ((False, set()), (True, {("collision", "c")})):
        results, _ = scripted(places, resources, {"sidelink.emission": emission})
        at_b = results.table("misses").query("rx == 'b'")
        assert set(zip(at_b["cause"], at_b["interferer"], strict=True)) == causes


def test_a_sender_hears_nothing_in_its_slot_and_counts_it_as_busy(scripted):
    keys = {"measures.warm_up_s": 0.3}
    results, _ = scripted(PAIR, {"a": (3, 0), "b": (3, 1)}, keys)
    assert results.summary["beacon_miss_causes"].keys() == {"was_sending"}
    assert (results.summary["beacon_prr"], results.summary["busy_ratio"]) == (
        0,
        pytest.approx(0.01),
    )


@pytest.mark.parametrize(("received_dbm", "busy"), [(-93.9, 0.015), (-94.1, 0.01)])
def test_a_subchannel_is_busy_above_minus_94_dbm(scripted, received_dbm, busy):
    places = {"a": (0, 0), "b": (10 ** ((23 - 47.86 - received_dbm) / 25), 0)}
    results, _ = scripted(places, {"a": (3, 0), "b": (7, 1)}, {"measures.warm_up_s": 0.3})
    assert results.summary["busy_ratio"] == pytest.approx(busy)


@pytest.mark.parametrize("added_db", [0, 2])
def test_reception_follows_the_finite_length_formula(placed, added_db):
    level_db, rate, bits = 1.3, 2 * 526 / 1024, 2664
    g, n = 10 ** ((level_db - 1.06) / 10), bits / rate
    margin = n * (np.log2(1 + g) - rate) + np.log2(n) / 2
    expected = norm.cdf(margin / (np.log2(np.e) * np.sqrt(n * (1 - (1 + g) ** -2))))
    keys = {"beacons.range_m": 2000, "beacons.rate_hz": 100, "duration_s": 10}
    places = {"a": (0, 0), "b": (distance_at(level_db + added_db), 0)}
    summary = placed(places, keys | {"sidelink.added_loss_db": added_db}).summary
    assert 0.3 < expected < 0.9
    assert summary["beacon_prr_ceiling"] == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize(("copies", "level_db", "prr"), [(1, 2.1, 0), (2, 2.1, 1), (2, 1.9, 0)])
def test_copies_add_their_sinrs(scripted, write, copies, level_db, prr):
    keys = {"radio.coding": str(write("step.csv", STEP)), "beacons.range_m": 2000}
    resources = {"a": [(3, 0), (4, 1)][:copies], "b": [(7, 0), (8, 0)][:copies]}
    places = {"a": (0, 0), "b": (distance_at(level_db), 0)}
    results, _ = scripted(places, resources, keys | {"sidelink.copies": copies})
    assert results.summary["beacon_prr"] == prr
    assert results.summary["beacons_due"] == len(results.transmissions) / copies
    assert len(results.table("misses")) == (1 - prr) * results.summary["beacons_due"]
    assert set(results.table("misses")["cause"]) <= {"too_weak"}


def test_a_copy_makes_up_for_a_slot_in_which_the_listener_sent(scripted):
    resources = {"a": [(3, 0), (4, 0)], "b": [(3, 1), (5, 0)]}
    results, seen = scripted(PAIR, resources, {"sidelink.copies": 2}, counters={"b": 50})
    assert results.summary["beacon_prr"] == 1
    assert {own.slot % 100 for own in seen["a"][1].reservations} == {5}


def test_a_beacon_is_as_fresh_as_its_first_copy_that_is_decoded(scripted):
    keys = {"measures.warm_up_s": 0.5, "duration_s": 10}
    once, _ = scripted(PAIR, {"a": (3, 0), "b": (5, 0)}, keys)
    resources = {"a": [(3, 0), (13, 0)], "b": [(5, 0), (15, 0)]}
    twice, _ = scripted(PAIR, resources, keys | {"sidelink.copies": 2})
    for measure in ("beacon_age_mean_ms", "beacon_pir_mean_ms"):
        assert twice.summary[measure] == pytest.approx(once.summary[measure])


def test_copies_take_different_slots_within_31(placed):
    sent = placed(PAIR, {"sidelink.copies": 3, "duration_s": 10}).transmissions.query("tx == 'a'")
    slots = (sent["time_s"] * 1000).round().to_numpy()[: len(sent) // 3 * 3].reshape(-1, 3)
    assert np.diff(slots).min() >= 1
    assert 20 < np.ptp(slots, axis=1).max() <= 31


def test_mode_1_has_the_same_grid_and_keeps_its_control_slots_free(placed):
    keys = {"access.method": "scheduled", "scheduler.algorithm": "neighbours", "radio.coding": "nr"}
    keys |= {"csi.cost": "airtime", "neighbours.control_ms": 4.2, "sidelink.subchannel_prbs": 12}
    results = placed(PAIR, keys | LOGGED)
    sent = results.transmissions
    assert set(results.frames["slots"]) == {95}
    assert sent["time_s"].to_numpy() == pytest.approx(sent["frame"] / 10 + (5 + sent["slot"]) / 1e3)
    assert set(sent["subchannels"]) == {2}
    assert set(sent["subchannel"]) <= {0, 2}
    assert results.receptions["sinr_db"].to_numpy() == pytest.approx(snr_db(100, 24))
    assert results.summary["beacon_prr"] == 1


@pytest.mark.parametrize(
    ("keys", "words", "mend"),
    [
        ({"beacons.bytes": 1000}, "sidelink.mcs = 11", {"sidelink.mcs": 11}),
        ({"sidelink.subcarrier_khz": 30}, "subchannel_prbs = 12", {"sidelink.subchannel_prbs": 12}),
        (
            {"sidelink.subcarrier_khz": 30, "sidelink.subchannel_prbs": 15, "beacons.bytes": 1500},
            "subchannel_prbs = 12 and sidelink.mcs = 25",
            {"sidelink.subchannel_prbs": 12, "sidelink.mcs": 25},
        ),
        ({"stream.message_bytes": 5000}, "radio.bandwidth_mhz", {"stream.message_bytes": 500}),
        ({"radio.bandwidth_mhz": 7}, "one of 5, 10, 15", {"radio.bandwidth_mhz": 15}),
        ({"frame.period_ms": 2.5}, "frame.period_ms", {"frame.period_ms": 2}),
        ({"sidelink.t2_ms": 0.5}, "t2_ms = 0.5 .* to 1 or more", {"sidelink.t2_ms": 1}),
        ({"radio.coding": "802.11p"}, '"nr"', {"radio.coding": "nr"}),
        ({"access.method": "csma", "radio.coding": "nr"}, "grid", {"access.method": "sidelink"}),
    ],
)
def test_a_refusal_names_the_key_that_would_do(placed, keys, words, mend):
    keys = {"duration_s": 0.3, **keys}
    with pytest.raises(emulator.InputError, match=words):
        placed(PAIR, keys)
    assert len(placed(PAIR, keys | mend).transmissions)


def test_a_repeated_run_derives_the_grid_and_the_busy_level_again(placed, run):
    first = placed(PAIR, {"sidelink.mcs": None, "sidelink.subchannel_prbs": None})
    stored = first.info["scenario"]
    assert (stored["sidelink"]["mcs"], stored["access"]["busy_dbm"]) == (7, -94)
    again = run(first.path / "run.json", {"beacons.bytes": 1000}).info["scenario"]
    as_csma = run(first.path / "run.json", {"access.method": "csma"}).info["scenario"]
    assert (again["sidelink"]["mcs"], as_csma["access"]["busy_dbm"]) == (20, -85)
    typed = placed(PAIR, {"access.busy_dbm": -85})
    assert run(typed.path / "run.json").info["scenario"]["access"]["busy_dbm"] == -85


@pytest.mark.parametrize(
    ("keys", "mcs"),
    [
        ({"beacons.bytes": 1000}, 20),
        ({"stream.load": 0.1, "stream.message_bytes": 600}, 7),
        ({"stream.load": 0.1, "stream.message_bytes": 1500}, 14),
        ({"stream.load": 1, "stream.message_bytes": 50, "beacons.rate_hz": 0}, 7),
    ],
)
def test_the_default_mcs_suits_the_beacons_and_holds_the_stream(placed, keys, mcs):
    results = placed(PAIR, {"sidelink.mcs": None, "duration_s": 0.2, **keys})
    assert results.info["scenario"]["sidelink"]["mcs"] == mcs


@pytest.mark.parametrize("antennas", [2, 4])
def test_logging_every_reception_changes_no_outcome(run, antennas):
    keys = {"variant": "sidelink", "duration_s": 0.3, "radio.antennas": antennas}
    brief, full = (run("sensor-sharing", keys | logs) for logs in ({}, LOGGED))
    assert brief.table("beacons").equals(full.table("beacons"))
