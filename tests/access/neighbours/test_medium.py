"""What listeners make of a shared slot, against plain NumPy and closed forms."""

import numpy as np
import pytest

UNLIKE = {"types.cheap.share": 0.4, "types.cheap.antennas": 1, "types.cheap.max_power_dbm": 17}
TRIO = {"a": (0, 0), "b": (100, 0), "c": (200, 30)}


def fixed(slots):
    class Fixed:
        def plan(self, nodes, count, gain):
            return slots

    return {"neighbours.planner": Fixed}


def reference_sinrs_db(stored, subchannels):
    """By transmission and listener. The noise is that of one subchannel."""
    heard = np.einsum("trab,tb,t->tra", stored["H"], stored["beam"], np.sqrt(stored["power_mw"]))
    noise = stored["noise_mw"] / subchannels * np.eye(heard.shape[2])
    for row, number in enumerate(stored["transmission"]):
        shares = (stored["slot"] == stored["slot"][row]) & (stored["transmission"] != number)
        others = heard[shares & (stored["subchannel"] == stored["subchannel"][row])]
        covariance = noise + np.einsum("tra,trb->rab", others, others.conj())
        combiner = np.linalg.solve(covariance, heard[row][..., None])[..., 0]
        for rx, sinr in zip(stored["rx"], (heard[row].conj() * combiner).sum(1).real, strict=True):
            if sinr:
                yield (number, rx), 10 * np.log10(sinr)


@pytest.mark.parametrize(
    "keys",
    [
        {"radio.antennas": 1},
        {"radio.antennas": 4, **UNLIKE},
        {"csi.mode": "lpcsi"},
        {"csi.mode": "gpcsi", "neighbours.subchannels": 2},
    ],
    ids=str,
)
def test_logged_sinrs_are_those_of_the_stored_channels(road, keys):
    logs = {"output.channels": True, "output.beacon_receptions": True, "duration_s": 0.075}
    results, subchannels = road(keys | logs), keys.get("neighbours.subchannels", 1)
    expected = {}
    for frame in results.frames["frame"]:
        expected.update(reference_sinrs_db(results.channels(frame), subchannels))
    assert results.transmissions.groupby(["frame", "slot"]).size().max() > 2
    for table in (results.receptions, results.table("misses")):
        assert len(table)
        own = [expected[key] for key in zip(table["transmission"], table["rx"], strict=True)]
        assert table["sinr_db"].to_numpy() == pytest.approx(own, abs=1e-6)


def test_logging_every_reception_changes_no_outcome(road):
    brief, full = (road({"output.beacon_receptions": logs}) for logs in (False, True))
    assert brief.table("beacons").equals(full.table("beacons"))
    in_range = brief.table("beacons").query("to_m <= 200")
    assert len(brief.table("misses")) == (in_range["intended"] - in_range["received"]).sum() > 0


def test_the_snr_is_friis_and_a_subchannel_has_its_share_of_the_noise(placed):
    friis_db = 23 + 20 * np.log10(299_792_458 / 5.9e9 / (4 * np.pi * 100)) + 95
    for subchannels in (1, 4):
        keys = {"neighbours.subchannels": subchannels, "output.beacon_receptions": True}
        results = placed({"a": (0, 0), "b": (100, 0)}, keys)
        expected_db = friis_db + 10 * np.log10(subchannels)
        assert results.receptions["sinr_db"].to_numpy() == pytest.approx(expected_db, abs=0.01)
        assert set(results.transmissions["duration_s"].round(9)) == {subchannels * 1432 / 1e6}


def test_a_sender_is_deaf_in_its_slot_on_every_subchannel(placed):
    results = placed(TRIO, fixed({"a": 6, "b": 7, "c": 0}) | {"neighbours.subchannels": 2})
    misses = results.table("misses")
    assert set(misses["cause"]) == {"was_sending"}
    assert set(misses["rx"]) == {"a", "b"}


@pytest.mark.parametrize(
    ("keys", "causes"),
    [
        ({"radio.antennas": 1}, {"collision"}),
        ({"radio.antennas": 2}, set()),
        ({"radio.antennas": 2, "neighbours.decodes": "one"}, {"was_locked"}),
    ],
)
def test_two_antennas_decode_two_senders_of_a_slot(placed, keys, causes):
    places = {"a": (-101, 0), "b": (0, 0), "c": (60, 80)}
    results = placed(places, fixed({"a": 3, "b": 0, "c": 3}) | keys)
    at_b = results.table("misses").query("rx == 'b'").merge(results.transmissions)
    assert set(at_b["cause"]) == causes
    assert at_b["interferer"].equals(at_b["tx"].replace({"a": "c", "c": "a"}))


@pytest.mark.filterwarnings("ignore:.*neighbours.control_ms")
def test_the_ceiling_is_the_prr_with_the_air_to_oneself(road):
    class Apart:
        def plan(self, nodes, slots, gain):
            return {node.id: slot for slot, node in enumerate(nodes)}

    keys = {"radio.antennas": 1, "radio.max_power_dbm": 10, "duration_s": 4, "beacons.rate_hz": 10}
    keys |= {"frame.period_ms": 100, "csi.cost": "free", "neighbours.control_ms": None}
    alone = road(keys | {"neighbours.planner": Apart}).summary
    for crowded in ({"neighbours.planner": "random"}, {"access.method": "csma"}):
        with_others = road(keys | crowded).summary
        assert with_others["beacon_prr"] < alone["beacon_prr"] < 0.97
        assert with_others["beacon_prr_ceiling"] == pytest.approx(alone["beacon_prr"], abs=0.01)
