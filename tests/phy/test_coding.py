"""Real codes, against figures that were measured with ns-3.37, and in scheduled runs."""

import numpy as np
import pandas as pd
import pytest

from emulator import InputError
from emulator.building.coding import read_curve
from emulator.phy.coding import Nist, airtime_us, frame_error_rate
from tests.helpers import CASES, positions_csv

CODED = {"radio.coding": "802.11p", "stream.message_bytes": 300}
CURVE = "sinr_db,error_rate\n5,1\n10,0.1\n20,0.001\n30,0\n"


def test_error_rates_are_ns3s():
    for row in pd.read_csv(CASES / "error_rates.csv").itertuples():
        errors = frame_error_rate(Nist(), 10 ** (row.snr_db / 10), row.rate_mbps, row.bytes)
        assert 1 - errors == pytest.approx(row.success, abs=1e-9)


def test_airtime_is_the_standards():
    table = pd.read_csv(CASES / "airtime.csv")
    assert [*map(airtime_us, table["psdu_bytes"], table["rate_mbps"])] == [*table["standard_us"]]


@pytest.mark.parametrize(
    "text",
    [
        CURVE,
        CURVE.replace(",", ";").replace(".", ","),
        "My curve\nPER\tSNR (dB)\n0\t30\n10%\t10\n1\t5\n1e-3\t20\n",
    ],
)
def test_a_users_curve(write, text):
    sinr = 10 ** (np.array([0, 10, 15, 25, 50]) / 10)
    errors = frame_error_rate(read_curve(write("c.csv", text)), sinr, 6, 100)
    assert errors == pytest.approx([1, 0.1, 0.01, 0.0005, 0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,0\n", "needs a header: sinr_db,error_rate"),
        ("sinr_db,error_rate\n1,0.5\n", "two points"),
        ("sinr_db,error_rate\n1,50\n2,0\n", "line 2: .*no share"),
        ("sinr_db,error_rate\n1,0\n9,1\n", "rate of success"),
        ("sinr_db,error_rate\n1,1\n1,0.5\n", "line 3: .*two error rates"),
        ("sinr_db,error_rate\n1,1\nten,0\n", "line 3: 'ten'"),
    ],
)
def test_a_faulty_curve_is_named(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_curve(write("c.csv", text))


@pytest.mark.parametrize(
    ("slot_us", "rate"), [(952, 3), (951, 4.5), (496, 6), (200, 18), (144, 27)]
)
def test_a_slot_takes_the_slowest_rate_that_fits(cli, slot_us, rate):
    keys = {**CODED, "frame.duration_ms": 5 * slot_us / 1000}
    assert (
        f"at {rate} Mbit/s"
        in cli("check", "paper", *(f"--set={k}={v}" for k, v in keys.items())).out
    )


def test_the_threshold_is_the_sinr_of_the_target_error(run):
    """In ns-3's table, 2,400 bits at 6 Mbit/s pass with the chance below at 7.5 dB."""
    table = pd.read_csv(CASES / "error_rates.csv")
    success = table.query("rate_mbps == 6 and bytes == 300 and snr_db == 7.5")["success"].item()
    keys = {
        "stream.message_bytes": 262,
        "radio.target_error": 1 - success,
        "frame.duration_ms": 2.5,
    }
    frames = run("paper", {**CODED, **keys, "frames": 1}).frames
    assert frames["threshold_db"].item() == pytest.approx(7.5, abs=1e-6)


def test_a_packet_that_fits_no_rate_is_refused_with_the_duration_that_would_do(cli):
    command = ["check", "highway", "--set=radio.coding=802.11p", "--set=stream.message_bytes=1000"]
    refused = cli(*command)
    assert (refused.code, "frame.duration_ms to 1.76" in refused.err) == (2, True)
    assert cli(*command, "--set=frame.duration_ms=1.76").code == 0
    assert cli(*command, "--set=frame.duration_ms=1.75").code == 2


@pytest.mark.parametrize("mode", ["gpcsi", "ocsi"])
def test_a_draw_at_the_true_sinr_decides(run, write, mode):
    """Under OCSI a lone link is as often below its threshold as above."""
    keys = {
        **CODED,
        "radio.coding": write("c.csv", CURVE),
        "radio.target_error": 0.1,
        "mobility.file": write("n.csv", positions_csv({"0": (0, 0), "1": (2, 0)})),
        **{"frames": 1500, "csi.mode": mode, "csi.gamma": 0.3},
    }
    links = run("paper", keys).links
    expected = 10 ** np.interp(links["sinr_db"], [5, 10, 20], [0, -1, -3])
    assert links["outage"].mean() == pytest.approx(expected.mean(), abs=0.03)
    assert set(links.loc[links["sinr_db"] > 9.999, "cause"].dropna()) == {"bit_errors"}
    assert mode == "gpcsi" or not links.loc[links["sinr_db"].between(8, 9.9), "outage"].all()


def test_auto_keeps_to_the_slots_in_which_the_packet_fits(run):
    keys = {**CODED, "frames": 5, "frame.slots": "auto", "frame.duration_ms": 0.6}
    assert run("paper", keys).frames["slots"].max() <= 600 // 144


def test_unknown_codes_and_unreachable_targets_are_named(cli, write):
    assert "Did you mean '802.11p'" in cli("check", "paper", "--set=radio.coding=80211p").err
    path = write("c.csv", "sinr_db,error_rate\n0,1\n9,0.01\n")
    assert "radio.target_error" in cli("check", "paper", f"--set=radio.coding={path}").err
