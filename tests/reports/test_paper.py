import pytest

from reports.paper.data import Data
from reports.paper.figures import draw_figures
from reports.paper.measure import RATES
from reports.paper.page import fill_page
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "paper"
DATA = Data(FOLDER / "data")


@pytest.mark.slow
def test_the_page_and_the_figures_follow_from_the_stored_data(tmp_path):
    page = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(page, DATA) == page
    assert "Not explained" not in page
    draw_figures(DATA, tmp_path)
    assert [f"figures/{path.name}" in page for path in tmp_path.iterdir()] == [True] * 10


@pytest.mark.parametrize("antennas", RATES)
def test_the_stored_data_is_what_the_emulator_gives_today(run, antennas):
    stored = DATA.best("slots", antennas=antennas, mode="ocsi", gamma=0.04)
    keys = {"radio.antennas": antennas, "stream.rate_bps_hz": RATES[antennas]}
    summary = run("paper", {**keys, "frame.slots": stored["slots"]}).summary
    # Not exactly: another processor's rounding can tip the solver in a few frames.
    assert summary["connectivity"] == pytest.approx(stored["connectivity"], abs=0.03)
    assert summary["mean_power_mw"] == pytest.approx(stored["mean_power_mw"], rel=0.02)
