"""A comparison is one table, in the terminal and on the page, and its marks can be trusted."""

import re

import pytest

import emulator
from emulator.views.palette import HOPS, slot_colours
from tests.helpers import positions_csv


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
        expected = "better" if row.high < 0 else "worse" if row.low > 0 else "alike"
        assert cell.get_attribute("class") == expected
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
