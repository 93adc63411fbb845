import pandas as pd
import pytest

from reports.sidelink.cases import FOLDER, play
from reports.sidelink.page import fill_page, side_by_side
from reports.sidelink.plain import play_plainly

DATA = {path.stem: pd.read_csv(path) for path in (FOLDER / "data").glob("*.csv")}


def test_the_page_follows_from_the_stored_data():
    text = (FOLDER / "README.md").read_text("utf-8")
    assert fill_page(text, **DATA) == text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "vehicles"),
    [("nr", 200), ("lte", 400), ("random", 200), ("nr-ibe", 200), ("nr-keep08", 200)],
)
def test_a_fresh_run_is_as_the_peers(case, vehicles, tmp_path):
    both = side_by_side(play(case, vehicles, 1, tmp_path))
    assert len(both) == 10
    assert both["gap"].abs().max() < (0.05 if case == "nr-keep08" else 0.03)
    if case != "random":  # for which the peer gave none
        assert both["cbr"][0] == pytest.approx(both["cbr_peer"][0], abs=0.02)


@pytest.mark.slow
def test_in_dense_traffic_mode_2_is_as_a_plain_version_of_its_rules(tmp_path):
    """The peer's RSRP is the total power, which here takes the gap to it to about 0.03."""
    ours = side_by_side(play("nr", 400, 1, tmp_path))
    plain = play_plainly("nr, plain NumPy", 400, 1)
    assert ours["prr"].to_numpy() == pytest.approx(plain["prr"].to_numpy(), abs=0.02)
    assert ours["gap"].abs().max() < 0.04
    assert ours["cbr"][0] == pytest.approx(ours["cbr_peer"][0], abs=0.02)
