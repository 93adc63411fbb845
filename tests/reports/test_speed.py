import json

from reports.speed.page import fill_page
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "speed"


def test_the_page_shows_the_stored_data():
    page = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(page, json.loads((FOLDER / "data.json").read_text())) == page
