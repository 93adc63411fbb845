import pandas as pd

from reports.relay.page import fill_page
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "relay"


def test_the_page_follows_from_the_stored_data():
    data = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}
    text = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(text, data) == text
