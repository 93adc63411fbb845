import pandas as pd
import pytest

from reports.intervals.coverage import coverage, one_run
from reports.intervals.page import fill_page
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "intervals"


def test_the_page_shows_the_stored_data_in_which_nine_in_ten_are_covered():
    page, found = (FOLDER / "README.md").read_text("utf-8"), pd.read_csv(FOLDER / "coverage.csv")
    assert fill_page(page, found) == page
    assert found["covered"].min() >= 0.9


@pytest.mark.slow
def test_fresh_seeds_under_slow_fading_cover_the_stored_long_run_value():
    case, stored = "Jakes, 0.3 m/s", pd.read_csv(FOLDER / "coverage.csv").set_index("case")
    runs = pd.DataFrame(row for seed in range(1001, 1021) for row in one_run(case, seed, (150,)))
    truth = stored.loc[case, "truth"].iloc[0]
    assert ((runs["low"] <= truth) & (truth <= runs["high"])).sum() >= 17
    assert coverage(runs)["width"].item() < 0.4
