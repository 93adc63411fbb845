"""beamcast against the figures that ns-3 gave. No ns-3 is needed."""

import json

import pandas as pd
import pytest

from reports.ns3 import ours
from reports.ns3.cases import CASES, SEEDS, Case
from reports.ns3.measures import rows
from reports.ns3.page import fill_page, side_by_side
from tests.helpers import ROOT

FOLDER = ROOT / "reports" / "ns3"
QUICK = [Case("beacons", 50, True), Case("flooding", 50, False), Case("cbf", 50, True)]


def stored(name):
    return pd.read_csv(FOLDER / "data" / f"{name}.csv")


def test_the_page_shows_the_stored_data():
    page, times = (
        (FOLDER / "README.md").read_text("utf-8"),
        (FOLDER / "data/times.json").read_text(),
    )
    assert fill_page(page, stored("beacons"), stored("packets"), json.loads(times)) == page


@pytest.mark.parametrize(
    "case",
    [case if case in QUICK else pytest.param(case, marks=pytest.mark.slow) for case in CASES],
    ids=str,
)
@pytest.mark.slow
def test_fresh_runs_agree_with_ns3(case):
    fresh = pd.DataFrame(rows("beamcast", case, [ours.play(case, seed) for seed in SEEDS]))
    theirs = stored("beacons" if case.protocol == "beacons" else "packets").query(
        "simulator == 'ns-3'"
    )
    both = side_by_side(pd.concat([fresh, theirs]), ["from_m"] * (case.protocol == "beacons"))
    assert len(both) == len(fresh)
    within = {
        "beacons": {"reception": {"abs": 0.03}, "busy_ratio": {"abs": 0.02}},
        "flooding": {"latency_ms": {"rel": 0.2}},
        "cbf": {"latency_ms": {"rel": 0.1}, "transmissions": {"rel": 0.1}},
    }
    for name, tolerance in within[case.protocol].items():
        assert both[name].tolist() == pytest.approx(both[f"{name}_ns3"].tolist(), **tolerance)
