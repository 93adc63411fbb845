"""The sidelink's physical layer, against figures from WiLabV2Xsim and Sionna."""

import numpy as np
import pandas as pd
import pytest

from emulator.phy import nr
from emulator.phy.coding import needed_sinr
from tests.helpers import CASES

CODES = pd.read_csv(CASES / "sidelink" / "codes.csv", index_col="mcs")


def ten_percent_db(mcs, bits=2000, added_loss_db=0.0):
    return 10 * np.log10(needed_sinr(nr.FiniteLength(mcs, bits, added_loss_db), 0.1, 0, 0))


def test_block_sizes_are_the_peers():
    theirs = pd.read_csv(CASES / "sidelink" / "block_sizes.csv", index_col="mcs")
    ours = [
        [nr.block_bits(mcs, int(name.split("_")[1])) for name in theirs] for mcs in theirs.index
    ]
    assert ours == theirs.to_numpy().tolist()


def test_the_mcs_table():
    ours = [[mcs.modulation.bits, 1024 * mcs.code_rate] for mcs in nr.MCS_TABLE]
    assert ours == CODES[["bits_per_symbol", "rate_x1024"]].to_numpy().tolist()


def test_the_error_model_is_within_a_fifth_of_a_decibel_of_sionna():
    points_db = CODES["sionna_10pc_db"].loc[:27].dropna()
    assert [*map(ten_percent_db, points_db.index)] == pytest.approx(points_db.tolist(), abs=0.2)


def test_added_loss_moves_the_curve_and_a_longer_block_steepens_it():
    assert ten_percent_db(7, added_loss_db=3) == pytest.approx(ten_percent_db(7) + 3)
    assert ten_percent_db(7, bits=20_000) < ten_percent_db(7, bits=200) - 0.3


def test_two_subchannels_of_25_prbs_couple_as_in_the_peer():
    up, down = nr.emission(7, 0, 25, 52)[25:50], nr.emission(7, 25, 25, 52)[:25]
    assert 10 * np.log10((up.mean() + down.mean()) / 2) == pytest.approx(-19.08, abs=0.01)


def test_emission_falls_to_a_floor_with_an_image_and_the_carrier_on_it():
    with np.errstate(divide="ignore"):
        leak_db = 10 * np.log10(nr.emission(20, 0, 10, 52))
    assert (leak_db[:10] == -np.inf).all()
    assert leak_db[[10, 20, 35]] == pytest.approx([-24.94, -29.94, -32.16], abs=0.01)
    assert leak_db[[25, 26, 42, 51]] == pytest.approx([-24.24] * 4, abs=0.01)
