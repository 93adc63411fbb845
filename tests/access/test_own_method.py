"""A method that is registered from outside runs, compares, sweeps and shows, like any other."""

import json

import pytest

import emulator
from emulator.access import registry
from tests.access import aloha
from tests.helpers import positions_csv

pytestmark = pytest.mark.slow

NODES = 4


class EverybodyAtOnce:
    def __init__(self, node):
        self.node = node

    def on_step(self):
        self.node.send(b"here")


@pytest.fixture
def scenario(write):
    """A small square: no copy is 10 dB above another, so none survives a collision."""
    corners = {"a": (0, 0), "b": (9, 0), "c": (0, 9), "d": (9, 9)}
    keys = {"mobility.model": "static", "mobility.file": write("n.csv", positions_csv(corners))}
    keys |= {"channel.fading": "none", "radio.antennas": 1, "frame.period_ms": 20, "frames": 300}
    keys |= {"access.method": "aloha", "application.class": EverybodyAtOnce, "stream.load": 0}
    registry.register(aloha.METHOD)
    yield emulator.load_scenario(emulator.Scenario(), keys)
    del registry._registered()["aloha"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_it_compares_on_its_own_key_and_meets_the_closed_form(scenario, jobs):
    both = emulator.compare(scenario, "c", jobs=jobs)
    for slots, run in both.runs.items():
        alone = (1 - 1 / int(slots)) ** (NODES - 1)
        for key in ("delivery_ratio", "lone_share"):
            low, high = run.summary[f"{key}_ci"]
            assert low < alone < high < low + 0.12
        assert run.summary["transmissions_per_packet"] == 1
        assert run.summary["mean_network_nodes"] == NODES
    assert list(both.runs) == ["2", "8"]


def test_its_measure_and_its_reason_are_in_the_terminal_and_on_the_page(scenario, cli, open_page):
    both = emulator.compare(scenario, "c")
    share = f"{both.runs['8'].summary['lone_share']:.3f}"
    shown = " ".join(cli("inspect", "c").out.split())
    assert f"8 {share}*" in shown
    assert "two nodes drew one slot" in shown
    assert "4 transmissions" in cli("inspect", "c", "--frame", 3).out
    assert "a -> b" in cli("inspect", "c", "--link", "a", "b").out
    assert "Packet 5" in cli("inspect", "c", "--packet", 5).out
    page = open_page(both)
    assert page.locator("#answer .better [data-figure=lone_share]").inner_text() == share
    assert "two nodes drew one slot" in page.inner_text("#why")
    assert page.locator("#air .status").first.inner_text() == "4 transmissions of packets"


def test_it_stands_beside_the_built_in_methods_and_exports(scenario, cli, open_page):
    few = emulator.load_scenario(scenario, {"frames": 20})
    every = emulator.compare(few, "c", over={"access.method": ["aloha", "csma", "scheduled"]})
    assert every.summary["lone_share"].notna().tolist() == [True, False, False]
    assert open_page(every).locator("#answer tbody tr").count() == 3
    for name in ("trace.json", "air.pcap", "figure.png"):
        assert cli("export", "c/aloha", "-o", name).code == 0
    with open("trace.json") as trace:
        names = {event["name"] for event in json.load(trace)["traceEvents"]}
    assert "transmit packet 7" in names


@pytest.mark.slow
def test_it_sweeps(scenario, cli, open_page):
    few = emulator.load_scenario(scenario, {"frames": 60})
    sweep = emulator.sweep(few, "s", over={"aloha.slots": [1, 16]}, seeds=2, jobs=2)
    assert sweep.summary["lone_share"].tolist() == pytest.approx([0, (15 / 16) ** 3], abs=0.06)
    assert "alone" in cli("inspect", "s").out
    assert open_page(sweep).locator("img").first.get_attribute("alt").startswith("Sent alone")


def test_its_keys_are_checked_and_its_results_open_without_it(scenario, cli):
    with pytest.raises(emulator.InputError, match=r"aloha\.slots"):
        emulator.load_scenario(scenario, {"aloha.slots": 0})
    stored = emulator.run(emulator.load_scenario(scenario, {"frames": 5}), "r").summary
    del registry._registered()["aloha"]
    try:
        assert emulator.open_results("r").summary == stored
        assert [cli(command, "r").code for command in ("inspect", "report")] == [0, 0]
    finally:
        registry.register(aloha.METHOD)
