import json
import re

import pandas as pd
import pytest

import emulator

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def versus(tmp_path_factory):
    keys = {"duration_s": 0.4, "mobility.nodes": 16, "mobility.length_m": 2500}
    scenario = emulator.load_scenario("versus", keys)
    over = {"variant": ["robust", "relay", "flooding"]}
    return emulator.compare(scenario, tmp_path_factory.mktemp("versus"), over=over, jobs=1)


def test_versus_has_its_variants():
    scenario = emulator.load_scenario("versus")
    assert list(scenario.variants) == [
        "ocsi",
        "lpcsi",
        "gpcsi",
        "robust",
        "relay",
        "flooding",
        "cbf",
    ]


def test_all_methods_are_sent_the_same_warnings(versus):
    offers = [
        run.deliveries[["packet", "node", "created_s", "distance_m"]]
        for run in versus.runs.values()
    ]
    assert all(offers[0].equals(other) for other in offers[1:])


@pytest.mark.parametrize("part", ["", "relay", "robust"])
def test_every_command_takes_these_results(versus, cli, part):
    tx, rx = (
        versus.runs[part or "relay"].events.query("kind == 'receive'")[["peer", "node"]].iloc[0]
    )
    commands = [
        *("inspect", "inspect --frame 2", "inspect --packet 1", "inspect --measures"),
        *("inspect --events --packet 1", f"inspect --link {tx} {rx}", "export -o a.png"),
        *(f"export -o {name}.svg --figure {name}" for name in ("network", "connectivity")),
        *("export --format csv -o csv", "export -o a.json"),
    ]
    assert [cli(*c.split(), versus.path / part).code for c in commands] == [0] * len(commands)


def test_the_summary_says_that_control_is_free_and_what_it_would_take(versus, cli):
    text = " ".join(cli("inspect", versus.path).out.split())
    airtime_ms = versus.runs["relay"].summary["control_airtime_per_packet_ms"]
    assert f"control for nothing: {airtime_ms:.3g} ms" in text


def test_inspect_tells_a_frame_and_a_miss(on_line, cli):
    run = on_line([0, 8, 90], frames=3, channel__fading="none")
    assert "NOT connected: 1 of 2 lack" in cli("inspect", run.path, "--frame", 0).out
    assert "too_weak: no plan could reach it" in cli("inspect", run.path, "--packet", 0).out


def test_perfetto_gets_each_transmission(versus):
    run = versus.runs["relay"]
    events = json.loads(emulator.export(run, "t.json").read_text())["traceEvents"]
    sent = pd.DataFrame(e for e in events if e.get("cat") == "transmit")
    assert sent["ts"].tolist() == pytest.approx((run.transmissions["time_s"] * 1e6).tolist())


def test_the_page_shows_every_run_at_the_same_time(versus, open_page):
    tree = versus.runs["robust"].frames
    frame = tree.loc[tree["time_s"] > 0.2, "frame"].iloc[0]
    page = open_page(versus, address=f"#frame={frame}&packet=2")
    shown = page.locator("#replay > .panels .status").all_inner_texts()
    assert [text.rpartition("at ")[2] for text in shown] == ["0.2002 s", "0.2002 s", "0.2 s"]
    assert [text.startswith("15 nodes got") for text in shown] == [False, True, True]


def test_the_network_figure_tells_who_is_left_for_a_retry(on_line):
    keys = {"channel__fading": "none", "stream__retries": 1, "stream__load": 0.1}
    run = on_line([0, 8, 90], frames=3, **keys)
    titles = [emulator.figure(run, frame=frame).axes[0].get_title() for frame in range(3)]
    assert titles[0].endswith("1 received, 0 missed, 1 waiting")
    assert titles[1].endswith("0 received, 0 missed, 1 waiting")
    assert titles[2].endswith("0 received, 1 missed")


def test_the_network_figure_shows_all_runs_at_one_time(versus):
    last = max(len(run.frames) for run in versus.runs.values()) - 1
    titles = [axes.get_title() for axes in emulator.figure(versus, frame=last // 2).axes]
    times_s = [float(re.search(r" at ([\d.]+) s", title)[1]) for title in titles]
    assert max(times_s) - min(times_s) < 0.1
