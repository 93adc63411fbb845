import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.special import j0

import emulator
from emulator.storage.tables import COLUMNS


def same_tables(a, b, tables=tuple(COLUMNS)):
    return all(a.table(name).equals(b.table(name)) for name in tables)


@pytest.mark.parametrize("name", ["paper", "highway"])
def test_the_same_seed_gives_the_same_tables_and_another_does_not(run, name):
    first = run(name, {"frames": 10})
    assert same_tables(first, run(name, {"frames": 10}))
    assert not first.links.equals(run(name, {"frames": 10, "seed": 2}).links)


def test_true_channels_are_the_same_at_any_gamma(run):
    runs = [
        run("paper", {"frames": 3, "csi.gamma": g, "output.channels": True}) for g in (0, 0.3, 1)
    ]
    for frame in range(3):
        exact, *others = (result.channels(frame)["H"] for result in runs)
        for other in others:
            both = (exact != 0) & (other != 0)
            assert both.sum() >= 29 * 4
            assert np.array_equal(exact[both], other[both])


def test_at_gamma_zero_ocsi_and_gpcsi_agree(run):
    ocsi, gpcsi = (
        run("paper", {"frames": 60, "csi.gamma": 0, "csi.mode": mode}) for mode in ("ocsi", "gpcsi")
    )
    assert same_tables(ocsi, gpcsi, ["frames", "deliveries", "events"])
    assert ocsi.links.drop(columns="csi_age_s").equals(gpcsi.links.drop(columns="csi_age_s"))


def test_scaling_power_and_noise_together_changes_only_the_powers(run):
    plain = run("paper", {"frames": 20})
    scaled = run("paper", {"frames": 20, "radio.max_power_dbm": -72.3, "radio.noise_dbm": -97.3})
    assert plain.links[["slot", "sinr_db"]].equals(scaled.links[["slot", "sinr_db"]])
    assert np.allclose(scaled.links["power_mw"] * 10**9.73, plain.links["power_mw"])


def test_gamma_follows_the_reports_age_in_each_slot(run):
    result = run("highway", {"frames": 3, "csi.delay_ms": 0.05})
    speed = result.nodes.set_index(["frame", "node"])["speed_mps"]
    for link in result.links.itertuples():
        assert link.csi_age_s == pytest.approx(50e-6 + link.slot * 200e-6)
        doppler = np.array([speed[link.frame, link.tx], speed[link.frame, link.rx]]) * 5.9e9 / 3e8
        rho = j0(2 * np.pi * doppler * link.csi_age_s).prod()
        assert link.gamma == pytest.approx(1 - rho**2, abs=0.005)


def test_a_link_alone_under_ocsi_fails_about_half_the_time(run):
    result = run("paper", {"frames": 600, "mobility.nodes": 2, "mobility.area_m": [3, 3]})
    assert result.summary["connectivity"] == pytest.approx(0.5, abs=0.08)
    assert list(result.summary["outage_causes"]) == ["fading"]


@pytest.mark.slow
def test_the_papers_two_antenna_result(run):
    ocsi, gpcsi = (run("paper", {"frames": 1000, "csi.mode": m}).summary for m in ("ocsi", "gpcsi"))
    assert gpcsi["connectivity"] == pytest.approx(0.9828585, abs=0.03)
    assert gpcsi["connectivity_ceiling"] == pytest.approx(0.9828585, abs=0.012)
    assert ocsi["connectivity"] == pytest.approx(0.7, abs=0.1)
    assert ocsi["mean_power_mw"] == pytest.approx(300, rel=0.15)


@pytest.mark.parametrize("overrides", [{"radio.antennas": 16}, {"scheduler.solver": "slsqp"}])
@pytest.mark.slow
def test_many_antennas_and_the_reference_solver_run(run, overrides):
    result = run("paper", {"frames": 3, "csi.mode": "lpcsi", **overrides})
    assert result.summary["link_outage"] < 0.05


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("highway", {"frame.duration_ms": 10}, "outlasts the coherence time"),
        ("highway", {"csi.gamma": 0.1}, "csi.gamma has no effect"),
        ("paper", {"csi.lead_ms": 0, "csi.delay_ms": 1}, "gamma is 1"),
        ("paper", {"channel.fading": "jakes"}, "Jakes fading stands still"),
    ],
)
def test_doubtful_input_is_warned_of(run, name, overrides, words):
    with pytest.warns(emulator.BeamcastWarning) as warned:
        run(name, {"frames": 2, **overrides})
    assert any(words in str(warning.message) for warning in warned)


def test_frames_before_the_first_report_do_not_lower_the_mean_power(run):
    with pytest.warns(emulator.BeamcastWarning):
        late = run("paper", {"frames": 8, "csi.delay_ms": 40})
    assert (
        late.summary["mean_power_mw"] == run("paper", {"frames": 8}).frames["power_mw"][3:].mean()
    )


@pytest.mark.slow
def test_a_freshly_compiled_kernel_gives_the_same_tables_as_a_cached_one(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    command = [sys.executable, "-m", "emulator", "run", "highway", "--set=frames=20", "-o"]
    for folder in ("fresh", "cached"):
        said = subprocess.run([*command, folder], capture_output=True, text=True, check=True).stderr
        assert ("Compiling" in said) == (folder == "fresh")
    assert same_tables(emulator.open_results("fresh"), emulator.open_results("cached"))


def test_the_folder_opens_without_beamcast(run):
    result = run("paper", {"frames": 2})
    for name, columns in COLUMNS.items():
        table = pd.read_parquet(result.path / f"{name}.parquet")
        # Before version 3, pandas calls text "object".
        assert table.dtypes.astype(str).replace("object", "str").to_dict() == columns
    info = json.loads((result.path / "run.json").read_text())
    assert (info["format_version"], info["status"]) == (1, "complete")
    assert info["simulate_s"] > 0
    assert [len(digest) for digest in info["inputs"].values()] == [64]


def test_parts_read_back_as_one_table(run, monkeypatch):
    whole = run("paper", {"frames": 12})
    monkeypatch.setattr("emulator.storage.writer.VALUES_PER_PART", 2000)
    parts = run("paper", {"frames": 12})
    assert len(list((parts.path / "links.parquet").iterdir())) > 3
    assert same_tables(whole, parts)


@pytest.mark.parametrize(
    ("file", "times"), [("a10.xml", (100, 139.5)), ("fcd_1.12_friction.xml", (0, 59))]
)
def test_a_real_trace_runs_to_its_end(run, real_traces, file, times):
    result = run("highway", {"frame.period_ms": 500}, real_traces / file)
    assert tuple(result.frames["time_s"].iloc[[0, -1]]) == times
    assert 0 < result.summary["link_outage"] < 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="the fallback is under a POSIX temp folder")
@pytest.mark.slow
def test_kernels_are_cached_even_when_the_package_and_home_cannot_be_written(write, tmp_path):
    write(
        "package/__pycache__", ""
    )  # a file where the cache's folder would go: root is stopped too
    write(
        "package/one.py",
        "from emulator.compiled.jit import kernel\n@kernel\ndef f():\n    return 7\n",
    )
    code = "import one; print(one.f(), sum(one.f.stats.cache_hits.values()))"
    places = {"HOME": write("home", ""), "TMPDIR": tmp_path, "PYTHONPATH": tmp_path / "package"}
    kept = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    runs = [subprocess.check_output([sys.executable, "-c", code], env=kept | places) for _ in "ab"]
    assert runs == [b"7 0\n", b"7 1\n"]
