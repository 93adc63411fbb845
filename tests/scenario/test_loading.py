import re

import numpy as np
import pytest
from pydantic import ValidationError

from emulator import InputError, load_scenario
from emulator.scenario.overrides import parse_axes, parse_setting


def test_mobility_alone_takes_vehicular_defaults(write):
    scenario = load_scenario(write("s.toml", "[mobility]"))
    assert (scenario.mobility.model, scenario.channel.fading) == ("highway", "jakes")
    assert (scenario.radio.max_power_dbm, scenario.radio.noise_dbm) == (23, -95)
    assert (scenario.frame.duration_ns, scenario.frame.period_ns) == (10**6, 10**8)


def test_frames_of_a_given_duration_are_back_to_back_also_after_a_change():
    paper = load_scenario("paper")
    assert paper.frame.period_ns == 10**7
    assert load_scenario(paper, {"frame.duration_ms": 2}).frame.period_ns == 2 * 10**6


def test_a_scenario_is_frozen():
    with pytest.raises(ValidationError):
        load_scenario("paper").radio.antennas = 3


def test_extends_merges_and_a_file_is_relative_to_where_it_was_named(write, tmp_path):
    write("a/base.toml", 'extends = "paper"\n[mobility]\nfile = "n.csv"\n[radio]\nantennas = 3')
    scenario = load_scenario(
        write("b/s.toml", 'extends = "../a/base.toml"\n[radio]\nnoise_dbm = 1')
    )
    assert scenario.mobility.file == str(tmp_path / "a" / "n.csv")
    radio = scenario.radio
    assert (radio.antennas, radio.noise_dbm, radio.max_power_dbm, scenario.name) == (3, 1, 25, "s")


def test_a_change_of_model_or_placement_drops_what_no_longer_applies(tmp_path):
    assert load_scenario("paper", {"mobility.model": "highway"}).mobility.nodes == 30
    assert load_scenario("paper", {"mobility.nodes": np.int64(9)}).mobility.file is None
    swapped = load_scenario("highway", {"mobility.start_s": 3}, trace="t.xml").mobility
    assert (swapped.model, swapped.file, swapped.start_s) == ("trace", str(tmp_path / "t.xml"), 3)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=4", 4),
        ("a = .5", 0.5),
        ("a=gpcsi", "gpcsi"),
        ("a=true", True),
        ("a=[1, 2]", [1, 2]),
        ("network.source=1.10", "1.10"),
        ('network.source="a b"', "a b"),
    ],
)
def test_typed_values(text, value):
    assert parse_setting(text)[1] == value


def test_typed_axes():
    assert parse_axes(["a=1, x", "b=[1,2],[3,4]"]) == {"a": [1, "x"], "b": [[1, 2], [3, 4]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[radio]\nantenas = 2", "unknown key 'radio.antenas'. Did you mean 'radio.antennas'?"),
        ("[radoi]\nantennas = 2", "Did you mean 'radio.antennas'?"),
        ("[radio]\nslots = 2", "frame.slots"),
        ("[radio]\nantennas = 17", "radio.antennas = 17 is out of range: it must be at most 16"),
        ("[radio]\nantennas = true", "must be a whole number"),
        ("[csi]\ngamma = nan", "csi.gamma = NaN"),
        ("[csi]\nmode = 'best'", "'ocsi', 'lpcsi' or 'gpcsi'"),
        ("[mobility]\nmodel = 'hiway'", "Did you mean 'highway'?"),
        ("[mobility]\nmodel = 'trace'", "mobility.file is missing"),
        ("[mobility]\nmodel = 'static'\nlanes = 2", "does not apply to model 'static'"),
        ("[mobility]\nmodel = 'static'\narea_m = [1]", "a list of two numbers"),
        ("[frame]\nduration_ms = 5\nperiod_ms = 2", "would overlap"),
        ("[stream]\nrate_bps_hz = 900", "above the limit of 64"),
        ("[csi]\nlead_ms = 350", "csi.lead_ms must be below"),
        ("[frame]\nslots = 'many'", 'a whole number or "auto"'),
        ("[frame]\nslots = 0", "frame.slots = 0 is out of range"),
        ("[mobility]\nfile = 't'\narea_m = [1, 2]", "west, south, east, north"),
        ("[mobility]\nfile = 't'\nencoding = 'klingon'", "is unknown"),
        ("[network]\nrouting = 'explicit'", "needs network.edges"),
        ("[network]\nedges = ['a', 'b']", "pairs of ids"),
        ("[scheduler]\nplanning_ms = 101", "could not keep up"),
        ("radio = 3", "must be a table"),
        ("seed = 1\nframes =", "not valid TOML"),
        ("extends = 's.toml'", "leads back"),
        ("extends = 'hihgway'", "Did you mean 'highway'?"),
    ],
)
def test_a_fault_names_the_file_and_the_remedy(write, text, message):
    with pytest.raises(InputError, match=rf"s\.toml.*{re.escape(message)}"):
        load_scenario(write("s.toml", text))


def test_a_fault_is_laid_on_the_file_that_has_it(write):
    write("base.toml", "[csi]\ngamma = 2")
    with pytest.raises(InputError, match=r"base\.toml, line 2: csi\.gamma"):
        load_scenario(write("s.toml", 'extends = "base.toml"'))


@pytest.mark.filterwarnings("ignore:.*Western European")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scenario_reads_the_same_in_any_encoding(write, encoding):
    text = "# München\r\n[network]\r\nsource = 'Zoë'\r\n"
    assert load_scenario(write("s.toml", text.encode(encoding))).network.source == "Zoë"
