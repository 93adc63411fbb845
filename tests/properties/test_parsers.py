"""Whatever its bytes, a file gives a result or an InputError."""

import gzip
import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emulator
from emulator.mobility.polygons import read_buildings
from emulator.mobility.position_file import read_static
from emulator.scenario.schema import Scenario
from tests.helpers import CASES, ROOT, fcd, load

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")]

TABLE = "time,id,x,y,speed\n0,a,0,0,5\n0,b,9.5,3,5\n1,a,5,0,5\n1,b,14.5,3,5\n"
NS2 = "$node_(0) set X_ 1.5\n$node_(1) set Y_ 2\n"
NS2 += '$ns_ at 1.0 "$node_(0) setdest 30 40 5"\n$ns_ at 2 "$node_(1) set X_ 7"\n'
ACTIVITY = '$ns_ at 0.0 "$g(0) start"\n$ns_ at 5.0 "$g(0) stop"\n$ns_ at 1.0 "$g(1) start"\n'
STORED = (ROOT / "tests/results/format-1/comparison/ocsi/run.json").read_bytes()
TOKENS = [
    b"",
    b"-1",
    b"0",
    b"1e308",
    b"-1e200",
    b"1e-320",
    b"9" * 30,
    b"nan",
    b'"',
    b",",
    b"\n",
    b"<",
    b"[",
    b"\\u0000",
    b"\xc2\xb2",
    b"1:2:3",
    b"\xff",
]


def trace(path, **keys):
    tracks = load(path, **keys).tracks
    return tracks.poses(np.arange(len(tracks)), 0).xy


def activity(path):
    (path.parent / "moves.tcl").write_text(NS2)
    return trace(path.parent / "moves.tcl", activity_file=path)


PARSERS = {
    "fcd": (trace, fcd({t: {"a": (t, 0), "b": (9 + t, 3)} for t in (0, 1)}).encode()),
    "table": (trace, TABLE.encode()),
    "degrees": (trace, TABLE.replace("x,y", "lon,lat").encode()),
    "parquet": (trace, pd.read_csv(io.StringIO(TABLE)).to_parquet()),
    "ns2": (trace, NS2.encode()),
    "activity": (activity, ACTIVITY.encode()),
    "bonnmotion": (trace, b"0 1 1 5 20 20\n0 3 3 2 4 4 5 9 9\n"),
    "positions": (
        lambda path: list(read_static(path).positions.values()),
        b"id;x;y\na;1,5;2\nb;3;4\n",
    ),
    "buildings": (
        lambda path: [
            *np.concatenate([np.zeros((1, 2)), *read_buildings(path, ("building",), None)])
        ],
        (ROOT / "scenarios/junction.poly.xml").read_bytes(),
    ),
    "gpx": (trace, (CASES / "traces/track.gpx").read_bytes()),
    "vissim": (trace, (CASES / "traces/vissim.fzp").read_bytes()),
    "one": (trace, (CASES / "traces/one_external.txt").read_bytes()),
    "dates": (trace, (CASES / "traces/gps.csv").read_bytes()),
    "teleport": (trace, (CASES / "traces/fcd_teleport_in_one_step.xml").read_bytes()),
    "scenario": (
        emulator.load_scenario,
        b'extends = "paper"\nseed = 2\n[mobility]\nfile = "a.csv"\n'
        b'[network]\nrouting = "b:C"\nedges = [[1, 2]]\n[csi]\ngamma = 0.5\n',
    ),
    "run.json": (lambda path: emulator.load_scenario(path.rename("run.json")), STORED),
}


@st.composite
def damaged(draw, sound):
    """Mostly a sound file with a few words changed, since noise would fail at the first byte."""
    words = re.split(rb"([\w.]+)", sound)
    for _ in range(draw(st.integers(1, 3))):
        words[draw(st.integers(0, len(words) - 1))] = draw(
            st.sampled_from(TOKENS) | st.binary(max_size=3)
        )
    data = b"".join(words)
    return draw(
        st.sampled_from(
            [data, data, data, gzip.compress(data), data[: draw(st.integers(0, len(data)))]]
        )
    )


@pytest.mark.parametrize("name", PARSERS)
def test_the_sound_file_parses(write, name):
    parse, sound = PARSERS[name]
    assert parse(write("input", sound)) is not None


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=120)
@given(data=st.data())
def test_any_bytes_give_a_finite_result_or_an_input_error(write, name, data):
    parse, sound = PARSERS[name]
    content = data.draw(damaged(sound) if data.draw(st.integers(0, 5)) else st.binary())
    with suppress(emulator.InputError):
        found = parse(write("input", content))
        assert isinstance(found, Scenario) or np.isfinite(found).all()
