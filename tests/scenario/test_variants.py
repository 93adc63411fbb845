"""Variants, keys that say one thing in two ways, and keys of the other access method."""

import numpy as np
import pytest

import emulator
from emulator import InputError, load_scenario

FILE = """
extends = "highway"
frames = 4

[variants.tree]
csi.mode = "gpcsi"

[variants.flooding]
access.method = "csma"
radio.antennas = 1
stream.message_bytes = 300
"""


@pytest.fixture
def file(write):
    return write("v.toml", FILE)


def test_compare_plays_the_variants_and_run_plays_one(cli, file):
    assert (
        cli("compare", file, "-o", "c").err.count("too short"),
        cli("run", file, "--variant=flooding", "-o", "r").code,
    ) == (2, 0)
    runs, one = emulator.open_results("c").runs, emulator.open_results("r")
    assert list(runs) == ["tree", "flooding"]
    assert runs["tree"].info["scenario"]["csi"]["mode"] == "gpcsi"
    assert runs["flooding"].transmissions.equals(one.transmissions)
    assert emulator.run("r/run.json", "again").transmissions.equals(one.transmissions)


@pytest.mark.slow
def test_over_variant_in_a_sweep_which_can_go_on_with_more(cli, file):
    for names in ("flooding", "flooding,tree"):
        assert cli("sweep", file, f"--over=variant={names}", "--jobs=1", "-o", "s").code == 0
    assert emulator.open_results("s").summary["variant"].tolist() == ["flooding", "tree"]
    file.write_text(FILE.replace("300", "200"))
    assert "variants.flooding" in cli("sweep", file, "--over=variant=flooding", "-o", "s").err


def test_an_override_wins_over_a_variant_whenever_that_is_applied(file):
    changes = {"radio.antennas": 2, "stream.rate_bps_hz": 1}
    for scenario in (
        load_scenario(file, {**changes, "variant": "flooding"}),
        load_scenario(load_scenario(file, changes), {"variant": "flooding"}),
    ):
        assert (scenario.access.method, scenario.radio.antennas) == ("csma", 2)
        assert scenario.packet_bits == 10_000


def test_variants_merge_along_extends_and_find_files_beside_their_own(file, write):
    child = write(
        "sub/c.toml", 'extends = "../v.toml"\n[variants.flooding]\nradio.coding = "c.csv"\n'
    )
    scenario = load_scenario(child, {"variant": "flooding"})
    assert (scenario.radio.antennas, scenario.radio.coding) == (1, str(child.parent / "c.csv"))


@pytest.mark.parametrize(
    ("text", "overrides", "words"),
    [
        (FILE, {"variant": "floding"}, "Did you mean 'flooding'"),
        ("", {"variant": "a"}, r"no \[variants\]"),
        (FILE.replace("antennas", "antenas"), {}, "variant 'flooding': unknown key"),
        ("[variants]\na = 1\n", {}, "each variant is a table"),
        ("frames = 5\nduration_s = 1\n", {}, "say the same thing"),
        ("", {"stream.load": 1, "stream.period_ms": 5}, "say the same thing"),
        ("[stream]\nrate_bps_hz = 1\nmessage_bytes = 9\n", {}, "say the same thing"),
    ],
)
def test_faults_are_named(write, text, overrides, words):
    with pytest.raises(InputError, match=words):
        load_scenario(write("s.toml", text), overrides)


def test_of_two_ways_to_say_a_thing_the_later_wins(run):
    keys = {"duration_s": 0.095, "stream.period_ms": 25, "stream.message_bytes": 5000}
    result = run("paper", keys)
    assert (len(result.frames), result.info["packet_bits"]) == (10, 40_000)
    assert result.frames["threshold_db"][0] == pytest.approx(10 * np.log10(2 ** (5 * 0.4) - 1))
    assert result.deliveries["created_s"].unique().tolist() == [0, 0.025, 0.05, 0.075]
    assert run(result.path / "run.json").deliveries.equals(result.deliveries)
    back = {"frames": 2, "stream.load": 0, "stream.rate_bps_hz": 0.5}
    again = run(result.path / "run.json", back)
    assert (len(again.frames), len(again.deliveries), again.info["packet_bits"]) == (2, 0, 50_000)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (["access.method=csma"], ""),
        (
            ["access.method=csma", "csi.mode=gpcsi"],
            'csi.mode does not apply to access.method = "csma"',
        ),
        (["beacons.rate_hz=10"], 'beacons.rate_hz does not apply to access.method = "scheduled"'),
        (["access.method=csma", "access.cbf_range_m=9"], "access.cbf_range_m has an effect only"),
        (["channel.reference_loss_db=40"], "channel.reference_loss_db has no effect"),
    ],
)
def test_a_key_that_does_not_apply_is_named(cli, settings, named):
    done = cli("check", "highway", *(f"--set={setting}" for setting in settings))
    assert (named in done.err, bool(done.err), "not used" in done.out) == (
        True,
        bool(named),
        "loss" not in named,
    )


def test_without_fading_the_channel_is_its_mean(run):
    keys = {"channel.fading": "none", "channel.reference_loss_db": 3, "radio.antennas": 1}
    with pytest.warns(emulator.BeamcastWarning, match="csi.gamma has no effect without fading"):
        links = run("paper", {**keys, "frames": 2, "stream.rate_bps_hz": 0.1}).links
    power_db = 10 * np.log10(links["planned_power_mw"])
    assert (links["snr_db"] <= power_db - 3 - 20 * np.log10(links["distance_m"]) + 1e-6).all()
    assert links["planned_sinr_db"][:29].tolist() == links["planned_sinr_db"][29:].tolist()
