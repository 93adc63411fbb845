import json

import pandas as pd
import pytest

from reports.versus import everybody, one_source
from reports.versus.figures import draw_answer, draw_axes
from reports.versus.page import fill_page, half_width
from reports.versus.tuning import SEEDS, TUNING_SEED, climb, in_turn
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "versus"
DATA = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}


def stored(part, case, method):
    return DATA[part].set_index(["case", "method", "seed"]).loc[case, method, SEEDS[0]]


def test_the_page_follows_from_the_stored_data():
    text = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(text, DATA) == text


def test_every_figure_is_of_five_seeds_on_which_nothing_was_tuned():
    for part, case in (("everybody", "case"), ("one_source", "case"), ("changes", "change")):
        for _, seeds in DATA[part].groupby([case, "method"])["seed"]:
            assert len({*seeds}) == 5
            assert seeds.min() > TUNING_SEED


def test_an_interval_is_students():
    # From a table: 2.776 for four degrees of freedom. The standard error is 0.7071.
    assert half_width(pd.Series([1.0, 2, 3, 4, 5])) == pytest.approx(1.963, abs=0.001)


@pytest.mark.parametrize("search", [climb, in_turn])
def test_tuning_finds_the_top_of_a_hill_or_its_edge(search):
    axes = {"x": range(9), "y": range(4)}
    found = search({"x": 8, "y": 0}, axes, lambda at: -((at["x"] - 2) ** 2) - (at["y"] - 7) ** 2)
    assert found == {"x": 2, "y": 3}


@pytest.mark.slow
def test_the_figures_can_be_drawn(tmp_path):
    draw_answer(DATA, tmp_path / "answer.png")
    draw_axes(DATA["everybody"], tmp_path / "axes.png")
    assert all((tmp_path / name).stat().st_size for name in ("answer.png", "axes.png"))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["802.11p", "planned slots", "mode 2", "mode 1"])
def test_a_fresh_run_of_everybody_gives_the_stored_row(method):
    row = stored("everybody", everybody.BASE, method)
    keys = everybody.METHODS[method].keys | json.loads(row["settings"]) | everybody.MEASURED
    fresh = everybody.play(keys | {"seed": SEEDS[0]})
    assert fresh["missed"] == pytest.approx(row["missed"], rel=0.1)


@pytest.mark.slow
def test_a_fresh_run_of_one_source_gives_the_stored_row():
    keys = one_source.SCHEDULED[one_source.CONTENDER]
    fresh = one_source.play("0.5 km", keys, one_source.PACKETS, SEEDS[0])
    row = stored("one_source", "0.5 km", one_source.CONTENDER)
    for name in ("all_reached", "latency_ms", "airtime_ms", "energy_mj"):
        assert fresh[name] == pytest.approx(row[name], rel=0.1)
