"""Two cars that collide again and again can be seen."""

import re

import pytest


@pytest.fixture
def clash(scripted):
    places = {"west": (0, 0), "middle": (100, 0), "east": (200, 0)}
    return scripted(places, {"west": (3, 1), "middle": (60, 0), "east": (3, 1)})[0]


def test_inspect_shows_the_grid_and_the_pair(cli, clash):
    assert re.search(r"east and west +\d\d +\d to 19 +3 ", cli("inspect", clash.path).out)
    grid = cli("inspect", clash.path, "--frame", 5).out
    assert re.search(r"^ +3  \. +east\* west\*\n +60  middle +\.$", grid, re.MULTILINE)


def test_the_page_shows_the_grid_and_follows_the_pair(open_page, clash):
    page = open_page(clash)
    page.locator("#grid button", has_text="east and west").click()
    assert "west" in page.locator("#grid-legend").inner_text()
    canvas = page.locator("#grid canvas").last
    box = canvas.bounding_box()
    canvas.click(position={"x": 58 + (box["width"] - 70) * 0.035, "y": 8 * 5.5})
    assert page.locator("#frame").input_value() == "5"
    assert re.search(
        "Slot 3 is used by (west, east|east, west)", page.locator("#slots").inner_text()
    )
