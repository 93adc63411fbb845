import pandas as pd

from reports.schedulers.figures import draw_figures
from reports.schedulers.page import fill_page
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "schedulers"


def test_the_page_and_the_figures_follow_from_the_stored_data(tmp_path):
    data = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}
    page = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(page, data) == page
    draw_figures(data, tmp_path)
    assert [f"figures/{path.name}" in page for path in tmp_path.iterdir()] == [True, True]
