import pandas as pd
import pytest

from reports.sidelink.cases import FOLDER, play
from reports.sidelink.page import fill_page, side_by_side

DATA = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}


def test_the_page_follows_from_the_stored_data():
    text = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(text, **DATA) == text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "vehicles"),
    [("nr", 200), ("nr", 400), ("lte", 400), ("random", 200), ("nr-ibe", 200), ("nr-keep08", 200)],
)
def test_a_fresh_run_is_as_the_peers(case, vehicles, tmp_path):
    both = side_by_side(play(case, vehicles, 1, tmp_path))
    assert len(both) == 10
    assert both["gap"].abs().max() < (0.05 if case == "nr-keep08" else 0.03)
    if case != "random":  # for which the peer gave none
        assert both["cbr"][0] == pytest.approx(both["cbr_peer"][0], abs=0.02)
