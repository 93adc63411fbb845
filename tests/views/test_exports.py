"""The event trace, the CSV files and the figures; and that none harms another file."""

import csv
import gzip
import json
from collections import Counter, defaultdict
from pathlib import Path

import pandas as pd
import pytest

import emulator
from emulator.storage.tables import COLUMNS

pytestmark = pytest.mark.slow


def traced(results, **options):
    trace = json.loads(emulator.export(results, "trace.json", force=True, **options).read_text())
    return trace["traceEvents"], trace["otherData"]["time_zero_s"]


def named(events, kind, key):
    return {e[key]: e["args"]["name"] for e in events if e["name"] == kind}


def assert_slices_nest(events):
    open_until = defaultdict(list)
    for event in (e for e in events if e["ph"] == "X"):
        start, end = round(event["ts"] * 1e3), round((event["ts"] + event["dur"]) * 1e3)
        stack = open_until[event["tid"]] = [t for t in open_until[event["tid"]] if t > start]
        assert 0 <= start <= end <= min(stack, default=end)
        stack.append(end)


def test_the_trace_holds_each_mode_as_a_process_with_its_logged_events(comparison):
    events, zero_s = traced(comparison)
    assert_slices_nest(events)
    assert list(named(events, "process_name", "pid").values()) == ["ocsi", "lpcsi", "gpcsi"]
    for pid, run in enumerate(comparison.runs.values(), start=1):
        own = [event for event in events if event["pid"] == pid]
        tracks = named(own, "thread_name", "tid")
        assert {"controller", *("node " + run.nodes["node"])} <= set(tracks.values())
        found, logged = Counter(e.get("cat") for e in own), Counter(run.events["kind"])
        kinds = {
            "sounding": "sounding",
            "planning": "plan",
            "outage": "outage",
            "report": "report_sent",
        }
        assert [found[category] for category in kinds] == [logged[kind] for kind in kinds.values()]
        sent = [
            (tracks[e["tid"]], e["ts"] / 1e6 + zero_s) for e in own if e.get("cat") == "transmit"
        ]
        log = run.table("events", kind="transmit")
        assert sorted((track, round(time_s, 9)) for track, time_s in sent) == sorted(
            zip("node " + log["node"], log["time_s"].round(9), strict=True)
        )


def test_arrows_lead_from_the_source_to_everyone_who_got_a_packet(comparison):
    run = comparison.runs["ocsi"]
    events, _ = traced(run)
    tracks, slices = named(events, "thread_name", "tid"), defaultdict(list)
    for event in (e for e in events if e["ph"] in "Xi"):
        slices[event["tid"]].append(event)
    arrows = defaultdict(list)
    for end in (e for e in events if e["ph"] in "sf" and e["name"] == "packet 1"):
        # Perfetto's rule: whatever began last on that track.
        inside = max((s for s in slices[end["tid"]] if s["ts"] <= end["ts"]), key=lambda s: s["ts"])
        assert inside["ts"] < end["ts"] < inside["ts"] + inside["dur"]
        assert [s["ts"] for s in slices[end["tid"]]].count(inside["ts"]) == 1
        arrows[end["id"]].append(inside)
    reached = [tail for tail, _ in arrows.values() if tracks[tail["tid"]] == "node 0"]
    for piece in reached:  # grows on the way
        reached += [head for tail, head in arrows.values() if tail is piece]
    got = {tracks[piece["tid"]] for piece in reached if piece["name"] == "receive packet 1"}
    delivered = run.table("deliveries", packet=1, status="delivered")["node"]
    assert got >= set("node " + delivered) != set()
    assert len(got) == len(run.table("links", packet=1, outage=False))


@pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")
def test_reports_in_flight_at_once_get_tracks_of_their_own(run):
    keys = {"frames": 8, "csi.delay_ms": 23.0, "scheduler.planning_ms": 1.0, "frame.slots": 7}
    events, _ = traced(run("paper", keys))
    assert_slices_nest(events)
    assert {e["dur"] for e in events if e.get("cat") in ("report", "sounding")} == {23_000}
    assert {e["dur"] for e in events if e.get("cat") == "planning"} == {1_000}
    assert "node 5 reports 3" in named(events, "thread_name", "tid").values()


def test_a_stretch_of_the_trace_can_be_saved_packed(cli, comparison):
    assert cli("export", comparison.path, "-o", "t.json.gz", "--frames", "3:5").code == 0
    events = json.loads(gzip.decompress(Path("t.json.gz").read_bytes()))["traceEvents"]
    assert {e["args"]["frame"] for e in events if e["ph"] == "X"} == {3, 4}


def test_csv_holds_every_table_exactly(cli, comparison):
    assert cli("export", comparison.path, "--format", "csv", "-o", "out").code == 0
    for name, kinds in COLUMNS.items():
        read = pd.read_csv(f"out/lpcsi/{name}.csv", dtype=kinds)
        pd.testing.assert_frame_equal(
            read, comparison.runs["lpcsi"].table(name), rtol=1e-12, atol=1e-15
        )
    assert (
        pd.read_csv("out/summary.csv")["connectivity"].tolist()
        == comparison.summary["connectivity"].tolist()
    )
    assert len(pd.read_csv("out/differences.csv")) == 3


def test_names_stay_text_in_a_spreadsheet_and_in_the_terminal(cli, odd_names, monkeypatch):
    emulator.export(odd_names, "out", format="csv")
    with open("out/nodes.csv", encoding="utf-8-sig") as stream:
        names = {row["node"] for row in csv.DictReader(stream)}
    assert names == {"</script><b>x", "[red]", "'=1+1", "$a$ é", "-1", "'@sum"}
    assert not any('"=' in path.read_text("utf-8") for path in Path("out").glob("*.csv"))
    sweep = emulator.sweep(
        emulator.load_scenario("paper", {"frames": 1}), "s", over={"name": ["=1+1"]}, jobs=1
    )
    assert pd.read_csv(sweep.path / "results.csv")["name"].tolist() == ["'=1+1"]
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert "[red] -> =1+1" in cli("inspect", odd_names.path, "--frame", 0).out


def test_a_sweep_exports_its_tables_and_curves(small_sweep):
    emulator.export(small_sweep, "out", format="csv")
    assert [len(pd.read_csv(f"out/{name}.csv")) for name in ("results", "summary")] == [4, 2]
    (curve,) = emulator.figure(small_sweep, "sum-rate").axes[0].containers
    assert list(curve[0].get_ydata()) == small_sweep.summary["sum_rate_bps_hz"].tolist()


@pytest.mark.parametrize("name", ["connectivity", "reception", "outages", "network", "link"])
def test_every_figure_has_units_and_takes_odd_names(odd_names, name):
    figure = emulator.figure(odd_names, name)
    figure.draw_without_rendering()
    titles = {title for axes in figure.axes for title in (axes.get_xlabel(), axes.get_ylabel())}
    assert {t for t in titles if "(" not in t} <= {"", "Frame", "Link, worst first"}
    assert figure.axes[-1].get_xlabel()


def test_figures_draw_the_logged_values(comparison):
    run = comparison.runs["ocsi"]
    marks = emulator.figure(comparison, "outages").axes[0].collections[0].get_offsets()
    assert marks[:, 0].tolist() == run.links["frame"][run.links["outage"]].tolist()
    tx, rx = run.links[["tx", "rx"]].iloc[0]
    _, planned, actual, *_ = emulator.figure(run, link=(tx, rx)).axes[0].lines
    history = run.table("links", tx=tx, rx=rx)
    assert list(planned.get_ydata()) == history["planned_sinr_db"].tolist()
    assert list(actual.get_ydata()) == pytest.approx(history["sinr_db"].tolist(), nan_ok=True)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.png", b"\x89PNG"),
        ("a.svg", b"<?xml"),
        ("a.pdf", b"%PDF"),
        ("a.json", b"{"),
        ("a.json.gz", b"\x1f\x8b"),
        ("a.html", b"<!doctype"),
    ],
)
def test_only_beamcasts_own_files_are_replaced_and_only_with_force(cli, odd_names, name, start):
    command = ("report" if "html" in name else "export", odd_names.path, "-o", name)
    assert [cli(*command).code, cli(*command).code, cli(*command, "--force").code] == [0, 2, 0]
    assert Path(name).read_bytes().startswith(start)
    Path(name).write_text("made by beamcast")
    assert cli(*command, "--force").code == 2
    assert Path(name).read_text() == "made by beamcast"


def test_force_replaces_an_export_and_nothing_else(cli, odd_names, write):
    command = ("export", odd_names.path, "--format", "csv", "-o")
    assert [cli(*command, "out").code, cli(*command, "out").code] == [0, 2]
    mine = [write("out/mine.csv", "mine"), write("other/links.csv", "mine")]
    assert [cli(*command, folder, "--force").code for folder in ("out", "other")] == [0, 2]
    assert [path.read_text() for path in mine] == ["mine", "mine"]


def test_a_run_names_the_command_and_a_new_run_removes_the_old_page(cli):
    command = ("run", "paper", "--set", "frames=1", "-o", "my run", "--force")
    assert "beamcast report 'my run'" in cli(*command).out
    assert [cli("report", "my run").code, cli("report", "my run").code] == [0, 0]
    assert Path("my run/report.html").exists()
    cli(*command)
    assert not Path("my run/report.html").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o x", "tells no format"),
        ("-o x --format perfeto", "Did you mean 'perfetto'"),
        ("-o x.png --format pdf", "not a name for"),
        ("-o x.png --figure outage", "Did you mean 'outages'"),
        ("-o x.png --frame 99", "frames 0 to 11"),
        ("-o x.png --link a b", "nothing is logged of the link"),
        ("-o x.json --frames 50:60", "frames 0 to 11"),
        ("-o x.json --frames 5", "as in 100:200"),
        ("-o x.json --frame 1", "go with png"),
        ("-o . --format perfetto", "is a folder"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(cli, odd_names, options, message):
    done = cli("export", odd_names.path, *options.split())
    assert (done.code, list(Path().iterdir())) == (2, [])
    assert message in done.err
