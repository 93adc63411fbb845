import pandas as pd
import pytest

from reports.everybody.cases import PLANNED, SEEDS
from reports.everybody.measure import play
from reports.everybody.page import fill_page
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "everybody"
DATA = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}


def test_the_page_follows_from_the_stored_data():
    text = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(text, DATA) == text


@pytest.mark.slow
@pytest.mark.parametrize(("antennas", "times_fewer"), [(1, 5), (2, 12), (4, 50)])
def test_a_fresh_run_gives_the_stored_gain(antennas, times_fewer):
    rows = DATA["methods"].set_index(["place", "antennas", "seed", "method"])["missed"].sort_index()
    stored = rows["highway, 2 km", antennas, SEEDS[0]]
    fresh = play({**PLANNED, "radio.antennas": antennas, "seed": SEEDS[0]})["missed"]
    assert fresh == pytest.approx(stored["neighbours"], rel=0.25)
    assert times_fewer * fresh < stored["802.11p"]
