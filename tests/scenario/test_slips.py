"""Slips in a scenario, each told with its remedy."""

import pytest

from tests.helpers import CASES

FOLDER = CASES / "scenarios"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("windows_path.toml", ["line 2", "backslash", "forward slashes"]),
        ("curly_quotes.toml", ["line 2", "curly", "straight"]),
        ("capital_false.toml", ["line 3", "lower case"]),
        ("decimal_comma.toml", ["line 3", "decimal point"]),
        ("../traces/fcd_meso.xml", ["--trace"]),
        ("../traces/gps.csv", ["--trace"]),
        ("../traces/mobisim_ns2.tcl", ["--trace"]),
        ("../sumo/meso.sumocfg", ["--trace"]),
    ],
)
def test_the_cause_and_the_remedy(cli, name, words):
    done = cli("check", FOLDER / name)
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert [word for word in words if word not in done.err] == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("model = highway", "needs quotes"),
        ("length_m = 500 m", "no unit"),
        ("speed_spread = .1", "digit on both sides"),
        ("nodes: 5", "colon"),
        ("nodes = 5\nnodes = 6", "twice"),
    ],
)
def test_other_slips(cli, write, line, words):
    assert words in cli("check", write("s.toml", f"[mobility]\n{line}\n")).err


def test_a_windows_path_that_happens_to_be_valid_toml_is_named(cli, write):
    assert (
        "backslash" in cli("check", write("s.toml", '[mobility]\nfile = "data\\trace.xml"\n')).err
    )


def test_static_degrees_are_named_and_can_be_read(cli, run):
    assert "look like degrees" in cli("check", FOLDER / "deg_xy.toml").err
    links = run(FOLDER / "deg_xy.toml", {"mobility.coordinates": "degrees"}).links
    assert sorted(links["distance_m"].unique()) == pytest.approx([204.6, 333.8], abs=0.2)


def test_a_total_row_is_named_and_passed_over(cli):
    done = cli(
        "check",
        "paper",
        f"--set=mobility.file={FOLDER / 'static_total_row.csv'}",
        "--set=network.source=car1",
    )
    assert "line 7: 'Total'" in done.err
    assert "5 at the start" in done.out


def test_positive_noise_is_asked_about_unless_levels_are_relative(cli):
    assert "minus sign" in cli("check", "highway", "--set=radio.noise_dbm=95").err
    assert not cli("check", "paper", "--set=radio.noise_dbm=5").err
