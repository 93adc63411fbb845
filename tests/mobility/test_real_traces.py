import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.helpers import load, where

pytestmark = pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")


def test_every_file_loads_and_runs(real_traces, run):
    files = [p for p in real_traces.iterdir() if p.suffix != ".md" and "activity" not in p.name]
    assert len(files) >= 17
    for path in files:
        period_ms = load(path).end_ns / 1e6 / 3
        keys = {"frames": 3, "frame.period_ms": period_ms, "radio.antennas": 2}
        result = run("highway", keys, path)
        assert len(result.frames) == 3
        assert len(result.links) or result.frames["nodes"].max() < 3


@pytest.mark.parametrize("form", [".csv", ".parquet", "_clock.xml.gz", "_geo.xml.gz", "_geo.csv"])
def test_all_forms_of_one_run_agree(real_traces, form):
    plain, other = load(real_traces / "a10.xml"), load(real_traces / f"a10{form}")
    for time_s in np.arange(100, 139.6, 0.7):
        a, b = where(plain, time_s), where(other, time_s)
        assert list(a) == list(b)
        a, b = np.array(list(a.values())), np.array(list(b.values()))
        if "geo" in form:  # six decimals of a degree are 11 cm
            assert np.all(abs(pdist(a) - pdist(b)) <= np.maximum(0.005 * pdist(a), 0.15))
        else:
            assert abs(a - b).max() <= 0.02


def test_the_exported_form_is_one_step_late(real_traces):
    exported = load(real_traces / "a10.tcl", activity_file=real_traces / "a10_activity.tcl")
    plain = load(real_traces / "a10.xml")
    assert exported.start_ns == plain.start_ns
    assert len(where(exported, 120)) == len(where(plain, 120))
    assert where(exported, 105.5)["0"] == pytest.approx(
        where(plain, 105)["truck_mw11"], abs=1
    )  # a step is 11 m


def test_known_positions(cli, real_traces):
    def at(name, time_s):
        return json.loads(cli("positions", real_traces / name, "--at", time_s, "--json").out)

    assert len(at("ns2_zurich_unterstrass.mob", 60)) == 57
    assert load(real_traces / "ns2_zurich_unterstrass.mob").tracks.speed_percentile(100) < 33
    assert at("ns2_cmu_3nodes.scen", 34)["0"] == pytest.approx([86.075, 258.399], abs=1e-3)
    ns2, own = (
        at("ns2_bonnmotion_rwp10.ns_movements", 300),
        at("bonnmotion_rwp10.movements.gz", 300),
    )
    assert ns2["0"] == pytest.approx([353.664, 171.851], abs=1e-3)
    assert all(ns2[node] == pytest.approx(np.add(own[node], 10), abs=1e-3) for node in own)


def test_no_file_gets_a_warning_that_it_does_not_deserve(cli, real_traces):
    deserved = {"a10.tcl": "traceExporter", "a10_geo.csv": "longitude and latitude"}
    for path in (
        p for p in real_traces.iterdir() if p.suffix != ".md" and "activity" not in p.name
    ):
        told = cli("positions", path).err.splitlines()
        assert [line for line in told if deserved.get(path.name, "\n") not in line] == []
