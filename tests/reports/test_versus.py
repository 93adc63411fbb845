import pandas as pd
import pytest

from reports.versus.cases import SCHEDULED, SEED
from reports.versus.figure import draw_axes
from reports.versus.measure import PACKETS, play
from reports.versus.page import fill_page, fill_readme
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "versus"
DATA = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}


@pytest.mark.slow
def test_the_pages_and_the_figure_follow_from_the_stored_data(tmp_path):
    for path, fill in ((FOLDER / "README.md", fill_page), (ROOT / "README.md", fill_readme)):
        assert fill(path.read_text("utf-8"), DATA) == path.read_text("utf-8")
    draw_axes(DATA["study"], tmp_path / "axes.png")
    assert (tmp_path / "axes.png").stat().st_size


@pytest.mark.slow
def test_a_fresh_run_gives_the_stored_row():
    method = "relay, positions paid"
    fresh = play("0.5 km", SCHEDULED[method], PACKETS, SEED)
    stored = DATA["study"].set_index(["case", "method"]).loc["0.5 km", method]
    for name in ("all_reached", "latency_ms", "airtime_ms", "energy_mj"):
        assert 0.9 < fresh[name] / stored[name] < 1.1
