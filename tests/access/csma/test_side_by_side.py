"""Scheduled access and csma in one comparison, and in every view."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import emulator

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    keys = {"frames": 30, "radio.max_power_dbm": 3, "stream.rate_bps_hz": 0.5}
    over = {"access.method": ["scheduled", "csma"]}
    scenario = emulator.load_scenario("highway", keys)
    return emulator.compare(scenario, tmp_path_factory.mktemp("both"), over=over)


def test_the_same_messages_are_sent_both_ways(both):
    tree, air = both.runs.values()
    same = ["packet", "node", "created_s", "distance_m"]
    assert tree.deliveries[same].equals(air.deliveries[same])
    assert tree.nodes.equals(air.nodes)
    assert set(air.transmissions["bytes"]) == {tree.info["packet_bits"] / 8}


def test_the_shared_measures_are_those_of_the_tables(both):
    reached = {}
    for label, run in both.runs.items():
        rows = run.deliveries
        settled = rows[~rows["packet"].isin(rows.loc[rows["status"] == "in_flight", "packet"])]
        stayed = settled[settled["cause"] != "node_left"]
        reached[label] = (stayed["status"] == "delivered").groupby(stayed["packet"]).all()
        assert run.summary["all_reached"] == reached[label].mean()
        for name in ("all_reached", "delivery_ratio", "latency_mean_ms", "energy_per_packet_mj"):
            low, high = run.summary[f"{name}_ci"]
            assert low <= run.summary[name] <= high
    tree = both.runs["scheduled"]
    sent = tree.links[tree.links["packet"].isin(reached["scheduled"].index)]
    energy_mj = sent["power_mw"].sum() * 0.2e-3 / len(reached["scheduled"])
    assert tree.summary["energy_per_packet_mj"] == pytest.approx(energy_mj)
    paired = both.packet_differences.set_index("figure")
    difference = (reached["csma"] * 1 - reached["scheduled"] * 1).mean()
    assert paired.loc["all_reached", "difference"] == pytest.approx(difference)
    assert (len(paired), paired.loc["latency_mean_ms", "high"] < 0) == (6, True)


def test_a_comparison_says_when_its_codes_differ(both, cli):
    assert "flatters the scheduled side" in cli("inspect", both.path).out
    keys = ["--set=radio.coding=802.11p", "--set=stream.message_bytes=300", "--set=frames=3"]
    assert (
        "flatters"
        not in cli("compare", "highway", "--over=access.method=scheduled,csma", *keys).out
    )


def test_inspect_tells_who_forwarded_to_whom_and_why_a_node_missed_it(cli, on_line):
    run = on_line([0, 240, 260, 500], access__jitter_ms=0)
    text = " ".join(cli("inspect", run.path, "--packet", 0).out.split())
    assert "1 | 0 0.5 from 0, hop 1 0.6" in text
    assert "lost: collision on 2 -> 3" in text
    assert "Raise access.jitter_ms" in text
    assert "decoded: 1, 2" in cli("inspect", run.path, "--frame", 0).out
    assert "decoded 0 of the 1" in cli("inspect", run.path, "--link", 2, 3).out
    assert "The only loss has the cause collision" in cli("inspect", run.path).out
    assert "Why" not in cli("inspect", on_line([0, 240, 480]).path).out


@pytest.mark.parametrize("part", ["", "csma"])
def test_every_command_takes_these_results(both, cli, part):
    tx, rx = both.runs["csma"].events.query("kind == 'receive'")[["peer", "node"]].iloc[0]
    commands = [
        *("inspect", "inspect --frame 2", "inspect --packet 1", "inspect --measures"),
        *("inspect --events --packet 1", f"inspect --link {tx} {rx}", "export -o a.png"),
        *(
            f"export -o {name}.svg --figure {name}"
            for name in ("network", "reception", "all_reached")
        ),
        "export --format csv -o csv",
    ]
    assert [cli(*c.split(), both.path / part).code for c in commands] == [0] * len(commands)
    sent = pd.read_csv(Path("csv", "" if part else "csma", "transmissions.csv"))
    assert sent["time_s"].tolist() == pytest.approx(
        both.runs["csma"].transmissions["time_s"].tolist()
    )


def test_a_figure_of_trees_is_refused_by_name(both, cli):
    done = cli("export", both.path / "csma", "-o", "a.png", "--figure", "outages")
    assert (done.code, "csma has no figure" in done.err) == (2, True)


def test_perfetto_gets_each_transmission_and_an_arrow_for_each_first_copy(both):
    run = both.runs["csma"]
    events = json.loads(emulator.export(run, "t.json").read_text())["traceEvents"]
    slices = pd.DataFrame(e for e in events if e["ph"] == "X").sort_values("ts")
    sent = slices[slices["cat"] == "transmit"]
    assert sent["ts"].tolist() == pytest.approx((run.transmissions["time_s"] * 1e6).tolist())
    ended = (slices["ts"] + slices["dur"]).groupby(slices["tid"]).shift()
    assert not (slices["ts"] < ended - 1e-6).any()
    firsts = (run.events["kind"] == "receive").sum()
    forwarded = len(sent) - run.transmissions["packet"].nunique()
    assert sum(e["ph"] == "s" for e in events) == firsts + forwarded


def test_the_page_shows_a_packet_spreading_beside_the_tree(both, open_page):
    page, run = open_page(both, address="#frame=2&packet=1"), both.runs["csma"]
    got = len(run.table("events", frame=2, kind="receive"))
    assert (
        page.locator("#replay > .panels .status").last.inner_text() == f"{got} nodes got a packet"
    )
    sent = len(run.table("transmissions", frame=2))
    assert page.locator("#air .status").last.inner_text().startswith(f"{sent} transmissions")

    def picture():
        return page.locator("#replay canvas").last.evaluate("canvas => canvas.toDataURL()")

    whole = picture()
    page.locator("#air canvas").last.click(position={"x": 60, "y": 20})
    assert picture() != whole
    page.locator("#air canvas").last.click(position={"x": 10, "y": 20})
    assert picture() == whole
    page.click("#spread")
    page.wait_for_selector("#moment:has-text('up to')")
    assert (
        f"{run.summary['all_reached']:.3f}"
        == page.locator("[data-figure=all_reached]").last.inner_text()
    )


def test_a_page_of_beacons_alone(on_line, open_page):
    run = on_line([0, 100], stream__load=0, beacons__rate_hz=10, frames=3)
    assert f"{run.summary['busy_ratio']:.3f}" in open_page(run, width=400).inner_text("#answer")
    assert emulator.figure(run).axes[0].get_ylabel() == "PRR of beacons"


def test_a_sweep_over_both_methods(cli):
    over = ["--over=access.method=scheduled,csma", "--over=radio.max_power_dbm=0,10", "--seeds=2"]
    done = cli("sweep", "highway", *over, "--set=frames=20", "--jobs=1", "-o", "s")
    assert (done.code, "reached" in done.out, cli("report", "s").code) == (0, True, 0)
    summary = emulator.open_results("s").summary
    assert (summary["all_reached_ci_low"] <= summary["all_reached"]).all()
    assert emulator.figure("s").axes[0].get_ylabel().startswith("All reached")


def test_after_kill_9_the_tables_are_those_of_a_shorter_run(run):
    keys = {"access.method": "csma", "beacons.rate_hz": 10, "access.forwarding": "cbf"}
    run("highway", {**keys, "frames": 1})  # compiles
    command = [sys.executable, "-m", "emulator", "run", "highway", "-o", "o", "--set=frames=5000"]
    quick = "import emulator.storage.writer as w, runpy; w.PART_EVERY_S = 0.2; "
    quick += "runpy.run_module('emulator', run_name='__main__')"
    command[1:3] = ["-c", quick]
    process = subprocess.Popen([*command, *(f"--set={k}={v}" for k, v in keys.items())])
    while process.poll() is None and not Path("o/frames.parquet/part-000001.parquet").exists():
        time.sleep(0.005)
    process.send_signal(signal.SIGKILL)
    process.wait()
    killed = emulator.open_results("o")
    shorter = run("highway", {**keys, "frames": len(killed.frames)})
    assert len(killed.tables) == 12
    for table in set(killed.tables) - {"deliveries"}:
        pd.testing.assert_frame_equal(killed.table(table), shorter.table(table))
    assert killed.summary["busy_ratio"] == pytest.approx(shorter.summary["busy_ratio"], rel=0.2)
