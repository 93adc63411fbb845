"""The search for the largest value at which a measure holds."""

import math
import re

import pytest

import emulator
from tests.helpers import positions_csv


@pytest.fixture
def pair(write):
    """Two nodes 100 m apart, whose beacons get through exactly from an SNR of 5 dB."""
    keys = {
        "duration_s": 0.5,
        "mobility.model": "static",
        "mobility.file": str(write("pair.csv", positions_csv({"a": (0, 0), "b": (100, 0)}))),
        "channel": {"path_loss": "power-law", "reference_loss_db": 40, "fading": "none"},
        "radio.antennas": 1,
        "radio.coding": str(write("step.csv", "sinr_db,error_rate\n4.999,1\n5,0\n")),
        "access.method": "csma",
        "stream.load": 0,
        "beacons.rate_hz": 10,
    }
    return emulator.load_scenario(keys)


MOST_NOISE_DBM = 23 - 40 - 40 - 5
MOST_EXPONENT = (23 - 40 + 95 - 5) / 20


def search(scenario, key, values, out="search", **more):
    more = {"at_least": 0.99, "jobs": 1} | more
    return emulator.capacity(scenario, out, over={key: values}, **more)


def test_it_finds_the_closed_form_within_the_tolerance(pair):
    found = search(pair, "channel.exponent", (2.0, 6.0), tolerance=0.02)
    assert found.value <= MOST_EXPONENT < found.fails_at <= 1.02 * found.value
    assert len(found.sweep.results) <= 2 + math.log2(math.log(3) / math.log(1.02))
    assert 6 not in found.sweep.results["channel.exponent"].tolist()


@pytest.mark.slow
def test_a_range_may_be_negative_and_whole_ends_do_not_make_a_key_whole(pair):
    found = search(pair, "radio.noise_dbm", (-70, -57), tolerance=0.03)
    assert found.value <= MOST_NOISE_DBM + 0.001 < found.fails_at <= found.value + 0.4


@pytest.mark.slow
def test_a_key_of_whole_numbers_gets_only_those(pair):
    held = {"measure": "busy_ratio", "at_least": None, "at_most": 0.0098, "tolerance": 0.001}
    found = search(pair, "beacons.bytes", (290, 302), **held)
    assert found.fails_at == found.value + 1


@pytest.mark.slow
def test_of_more_than_two_values_only_those_are_tried(pair):
    found = search(pair, "channel.exponent", (6, 2, 3.5, 3, 4.5))
    assert (found.value, found.fails_at) == (3.5, 4.5)


@pytest.mark.slow
@pytest.mark.parametrize(("ends", "expected"), [((2, 3), (3, None)), ((4, 5), (None, 4))])
def test_the_answer_may_be_at_an_end_or_beyond_it(pair, ends, expected):
    found = search(pair, "channel.exponent", ends)
    assert (found.value, found.fails_at) == expected


@pytest.mark.slow
def test_of_a_measure_that_improves_with_the_key_it_finds_the_smallest_value(pair):
    least_dbm = -95 + 5 + 40 + 40
    found = search(pair, "radio.max_power_dbm", (-30, 23), tolerance=0.01)
    assert found.improves
    assert found.value - 0.53 <= found.fails_at < least_dbm <= found.value + 0.001


@pytest.mark.slow
def test_the_answer_stays_with_the_results_until_more_is_played_there(cli, pair):
    found = search(pair, "channel.exponent", (2, 6))
    answer = f"PRR is at least 0.99 up to channel.exponent = {found.value:g}"
    assert answer in cli("inspect", "search").out
    assert answer in emulator.report(found).read_text("utf-8")
    lines = {line.get_label(): line for line in emulator.figure(found).axes[0].lines}
    assert lines["target: 0.99"].get_ydata()[0] == 0.99
    assert lines[f"answer: {found.value:g}"].get_xdata()[0] == found.value

    emulator.sweep(pair, "search", over={"channel.exponent": [2]}, jobs=1)
    assert "at least" not in cli("inspect", "search").out


@pytest.mark.slow
def test_a_measure_may_have_a_most_and_seeds_give_an_interval(pair):
    """Two nodes are each on the air for 496 µs per beacon, and sense the other but for 4 µs."""
    held = {"measure": "busy_ratio", "at_least": None, "at_most": 0.05, "seeds": 2}
    found = search(pair, "beacons.rate_hz", (10, 160), **held)
    assert found.value == pytest.approx(0.05 / 988e-6, rel=0.08)
    assert found.interval[0] <= found.value < found.fails_at <= found.interval[1]


@pytest.mark.slow
def test_the_command_prints_the_answer_and_goes_on_from_what_is_stored(cli, pair, run, tmp_path):
    arguments = ("capacity", run(pair).path / "run.json", "--over", "channel.exponent=2,6")
    arguments += ("--at-least", 0.99, "--jobs", 1, "-o", "found")
    answer = r"PRR is at least 0.99 up to channel.exponent = ([\d.]+), and not at ([\d.]+)\.\n"
    holds, fails = map(float, re.search(answer, cli(*arguments).out).groups())
    assert holds <= MOST_EXPONENT < fails <= 1.05 * holds
    points = {path: path.stat().st_mtime_ns for path in (tmp_path / "found/points").iterdir()}
    assert cli(*arguments).code == cli("report", "found").code == 0
    assert points == {path: path.stat().st_mtime_ns for path in points}


@pytest.mark.filterwarnings("ignore:.* failed")
@pytest.mark.parametrize(
    ("key", "values", "more", "words"),
    [
        ("channel.exponent", (2,), {}, "two ends"),
        ("radio.coding", ("nr", "shannon"), {}, "two ends"),
        ("seed", (1, 9), {}, "Use --seeds"),
        ("radio.rate_mbps", (12, 27), {}, "no rate.*all the values"),
        ("channel.exponent", (2, 6), {"at_least": 99}, "from 0 to 1"),
        ("channel.exponent", (2, 6), {"measure": "prr"}, "'beacon_prr'"),
        ("channel.exponent", (2, 6), {"measure": "CBR"}, "'busy_ratio'"),
        ("channel.exponent", (2, 99), {}, "out of range"),
        ("channel.exponent", (2, 6), {"measure": "beacon_pr"}, "beacon_prr"),
        ("channel.exponent", (2, 6), {"measure": "connectivity"}, "no value of connectivity"),
        ("channel.exponent", (2, 6), {"at_most": 1}, "one of --at-least and --at-most"),
        ("channel.exponent", (2, 6), {"at_least": math.nan}, "finite number"),
        ("channel.exponent", (2, 6), {"tolerance": 0}, "from 0.001 to 1"),
        ("measures.warm_up_s", (0.1, 9), {}, "could not be played.*leaves nothing"),
    ],
)
def test_bad_input_is_refused(pair, key, values, more, words):
    with pytest.raises(emulator.InputError, match=words):
        search(pair, key, values, **more)
