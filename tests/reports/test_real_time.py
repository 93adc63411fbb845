import json
import sys

import pytest

from reports.real_time import closed_loop, wire
from reports.real_time.page import fill_page
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "real_time"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark is for Linux")


def test_the_page_shows_the_stored_data_in_which_nothing_is_early_or_lost():
    page = (FOLDER / "README.md").read_text("utf-8")
    data = json.loads((FOLDER / "data.json").read_text())
    assert fill_page(page, data) == page
    for case in data["wire"]:
        assert (case["entered"], case["heard"]) == (case["sent"], case["logged"])
        assert case["least_ms"] > 0


@on_linux
@pytest.mark.slow
def test_the_wire_benchmark_hears_what_is_logged():
    found = wire.measure("flooding", 10, 1)
    assert found["heard"] == found["logged"] > 0


@on_linux
@pytest.mark.slow
def test_the_closed_loop_has_about_200_vehicles():
    pytest.importorskip("libsumo")
    assert 190 < closed_loop.measure(0.5)["at_a_time"] < 220
