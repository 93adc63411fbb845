"""A comparison is one table, in the terminal and on the page, and its marks can be trusted."""

import re

import pytest

import emulator
from emulator.measures.catalogue import measure_of
from emulator.views.answer import Answer
from emulator.views.palette import HOPS, slot_colours
from tests.helpers import positions_csv

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def versus(tmp_path_factory):
    scenario = emulator.load_scenario("versus", {"duration_s": 2, "mobility.nodes": 25})
    return emulator.compare(scenario, tmp_path_factory.mktemp("versus"), jobs=1)


def rows_of(text, labels):
    lines = (line.split() for line in text.splitlines() if re.search(r"  \d+\.\d", line))
    return {label: cells for label, *cells in lines if label in labels}


def test_seven_runs_fit_a_screen_with_a_row_each(cli):
    keys = ["--set=duration_s=2", "--set=mobility.nodes=25", "--set=stream.load=1", "-j1", "-q"]
    out = cli("compare", "versus", *keys, "-o", "v").out
    runs = emulator.open_results("v").runs
    assert (len(runs), len(out.splitlines()) <= 30) == (7, True)
    assert max(map(len, out.splitlines())) <= 92
    for label, cells in rows_of(out, runs).items():
        assert len([cell for cell in cells if cell[0].isdigit() and cell[-1] != "]"]) == 6
        assert cells[0].rstrip("*") == f"{runs[label].summary['all_reached']:.3f}"
    assert list(rows_of(out, runs)) == list(runs)


def test_a_mark_stands_where_the_paired_interval_leaves_out_zero(versus, open_page):
    page, paired = open_page(versus), versus.packet_differences.query("baseline == 'ocsi'")
    for row in paired.query("figure == 'latency_mean_ms'").itertuples():
        cell = page.locator(f"#answer tr:has(th:text-is('{row.run}')) td").nth(2)
        assert cell.inner_text().endswith("*") == (row.high < 0 or row.low > 0)
    assert page.locator("#answer td.better").count() > 3


def test_runs_that_differ_in_nothing_have_no_marks(cli):
    keys = ["--set=frames=30", "--over=csi.bits=8,9", "--set=csi.mode=gpcsi", "-j1"]
    rows = rows_of(cli("compare", "paper", *keys).out, ["8", "9"])
    assert rows["8"] == rows["9"]


def test_the_reader_picks_runs_and_the_replay_opens_on_something(versus, open_page):
    page = open_page(versus)

    def shown():
        return [text.split()[0] for text in page.locator("#air h3:visible").all_inner_texts()]

    assert [re.match("[a-z]+", text)[0] for text in shown()] == ["ocsi", "relay", "flooding"]
    page.get_by_label("cbf").check()
    page.get_by_label("ocsi").uncheck()
    assert [re.match("[a-z]+", text)[0] for text in shown()] == ["relay", "flooding", "cbf"]
    assert not page.locator("#link").is_visible()
    assert "0 transmissions" not in page.locator("#air .status:visible").first.inner_text()[:15]
    assert not {*HOPS} & {*slot_colours(8), *slot_colours(30)}


def test_captions_are_words_with_units(open_page):
    scenario = emulator.load_scenario("highway", {"frames": 3})
    both = emulator.compare(scenario, "c", over={"radio.max_power_dbm": [10, 20]}, jobs=1)
    captions = open_page(both).locator("#answer tbody th").all_inner_texts()
    assert captions == ["Transmit power: 10 dBm", "Transmit power: 20 dBm"]


def test_beacons_are_in_a_sweep(cli, write):
    line = write("n.csv", positions_csv({n: (120 * n, 0) for n in range(6)}))
    keys = {"mobility.model": "static", "mobility.file": line, "access.method": "csma"}
    keys |= {"channel.fading": "block", "stream.load": 0, "frames": 200}
    scenario = emulator.load_scenario(emulator.Scenario(), keys)
    sweep = emulator.sweep(scenario, "s", over={"beacons.rate_hz": [500]}, jobs=1)
    run = emulator.run(emulator.load_scenario(scenario, {"beacons.rate_hz": 500}), "r")
    near = run.table("beacons").query("to_m <= 300")
    assert 0 < (prr := near["received"].sum() / near["intended"].sum()) < 1
    assert sweep.summary["beacon_prr"].tolist() == pytest.approx([prr])
    assert f"{prr:.3f}" in cli("inspect", "s").out


class Pair:
    """Node a sends a short message and c a long one, at one instant. With `swap`, only c does."""

    def __init__(self, node, swap=False):
        self.node, self.size = node, {"a": 0 if swap else 20, "c": 1400}.get(node.id, 0)

    def on_step(self):
        if self.size:
            self.node.send(bytes(self.size))


def test_messages_are_paired_with_those_of_the_same_origin(write):
    far = {"a": (0, 0), "b": (10, 0), "c": (9000, 0), "d": (9010, 0)}
    keys = {"mobility.model": "static", "mobility.file": write("n.csv", positions_csv(far))}
    keys |= {"access.method": "csma", "access.forwarding": "single-hop", "network.range_m": 50}
    keys |= {"channel.fading": "none"}
    keys |= {"stream.load": 0, "frame.period_ms": 20, "frames": 30, "application.class": Pair}
    scenario = emulator.load_scenario(emulator.Scenario(), keys)
    both = emulator.compare(scenario, "c", over={"application.options.swap": [False, True]})
    airtime = both.packet_differences.query("figure == 'airtime_per_packet_ms'").iloc[0]
    assert (airtime["difference"], airtime["packets"]) == (0, 30)


FLOODING = ["highway", "--set=access.method=csma", "--set=frames=20", "--set=mobility.nodes=12"]


def test_runs_whose_packets_do_not_pair_are_told_apart_by_their_own_intervals(cli):
    cli("compare", *FLOODING, "--over=stream.period_ms=100,21.7,1500", "-j1", "-o", "c")
    both = emulator.open_results("c")
    assert "21.7" not in both.packet_differences["run"].tolist()
    answer, latency = Answer(both), measure_of("latency_mean_ms")
    assert [answer.cell(label, latency).mark for label in both.runs] == ["", "*", "?"]


def test_a_run_that_is_quick_by_losing_packets_is_not_called_better():
    keys = {"variant": "ocsi", "duration_s": 2, "mobility.nodes": 14, "mobility.length_m": 1500}
    scenario = emulator.load_scenario("versus", keys)
    both = emulator.compare(scenario, "c", over={"frame.when": ["on-demand", "always"]}, jobs=1)
    assert both.summary["latency_mean_ms"].is_monotonic_decreasing
    cells = [
        Answer(both).cell("always", measure_of(key))
        for key in ("delivery_ratio", "latency_mean_ms")
    ]
    assert [cell.verdict for cell in cells] == ["worse", "different"]


def test_seeds_differ_only_by_chance(cli):
    assert "*" not in cli("compare", *FLOODING, "--over=seed=1,2,3", "-j1").out


def test_seeds_that_agree_on_every_beacon_leave_an_interval():
    keys = {"access.method": "csma", "beacons.rate_hz": 10, "stream.load": 0, "frames": 10}
    keys |= {"mobility.length_m": 200, "channel.fading": "none", "mobility.nodes": 3}
    row = emulator.sweep(
        emulator.load_scenario("highway", keys), "s", seeds=3, jobs=1
    ).summary.iloc[0]
    assert row["beacon_prr"] == 1
    assert row["beacon_prr_ci_low"] == pytest.approx(0.025 ** (1 / (3 * row["beacons_due"])))


class Twice:
    def __init__(self, node):
        self.node = node

    def on_step(self):
        if self.node.id == "0" and round(self.node.time_s, 3) in (0.5, 1.2):
            self.node.send(b"x")


def test_a_run_on_demand_is_replayed_at_the_others_time(open_page):
    keys = {"frames": 20, "mobility.nodes": 5, "stream.load": 0, "application.class": Twice}
    variants = {"csma": {"access.method": "csma"}, "tree": {"frame.when": "on-demand"}}
    page = open_page(emulator.compare({"extends": "highway", **keys, "variants": variants}, "c"))
    seen = []
    for _ in range(2):
        seen.append(
            (page.input_value("#frame"), page.locator("#replay .status").nth(1).inner_text())
        )
        page.keyboard.press("m")
    assert [(frame, status.rpartition(", at ")[2][:3]) for frame, status in seen] == [
        ("5", "0.5"),
        ("12", "1.2"),
    ]


def test_the_sections_of_the_methods_are_in_the_schema():
    assert {"csi", "scheduler", "power_control"} <= set(emulator.Scenario.model_fields)
    assert emulator.Scenario().model_dump(exclude_unset=True) == {}


def test_a_variant_that_is_given_twice_has_two_rows(cli):
    done = cli("compare", "versus", "--set=duration_s=1", "--over=variant=cbf,cbf", "-j1")
    assert list(rows_of(done.out, ["1-cbf", "2-cbf"])) == ["1-cbf", "2-cbf"]
