"""Who shared a slot, and why a listener missed, wherever results are shown."""

import json

import pytest

import emulator


@pytest.fixture
def collided(placed):
    class Clash:
        def plan(self, nodes, slots, gain):
            return {"west": 3, "middle": 0, "east": 3}

    places = {"west": (-110, 0), "middle": (0, 0), "east": (110, 0)}
    return placed(places, {"neighbours.planner": Clash, "duration_s": 0.6})


def test_inspect(collided, cli):
    def printed(*options):
        return " ".join(cli("inspect", collided.path, *options).out.split())

    assert "west beacon 3 east 200 middle (collision with east)" in printed("--frame", 2)
    assert "outage middle east 3 collision with west" in printed("--frame", 2, "--events")
    assert "middle missed 1 beacons" in printed("--link", "west", "middle", "--frame", 2)
    assert "east -> middle: " in printed()


def test_the_event_trace(collided, cli, tmp_path):
    assert cli("export", collided.path, "-o", "trace.json").code == 0
    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    sent = [one["args"] for one in events if one["name"] == "transmit beacon"]
    assert {(one["tx"], one["slot"], one["shared_with"]) for one in sent} >= {("west", 3, "east")}
    missed = [one["args"] for one in events if one["name"] == "miss beacon: collision"]
    assert len(missed) == len(collided.table("misses"))
    assert {one["interferer"] for one in missed} == {"west", "east"}


def test_the_page(collided, open_page):
    page = open_page(collided, address="#frame=2")
    row = page.locator("#slots tbody tr", has_text="west → middle")
    assert row.locator("td").all_inner_texts()[-2:] == ["collision", "east"]
    row.locator("button").click()
    assert "Slot 3 is used by west, east: 2 listeners" in page.locator("#slots").inner_text()


def test_compare_shows_the_three_modes(tmp_path):
    scenario = emulator.load_scenario("highway", {"scheduler.algorithm": "neighbours"})
    keys = {"frame.period_ms": 20, "frames": 10, "beacons.rate_hz": 50, "stream.load": 0}
    results = emulator.compare(emulator.load_scenario(scenario, keys), tmp_path / "out", jobs=1)
    assert list(results.runs) == ["ocsi", "lpcsi", "gpcsi"]
    assert all(run.summary["beacon_prr"] > 0.9 for run in results.runs.values())


def test_deafness_is_put_down_to_the_subchannels(placed, cli):
    results = placed({k: (5 * k, 0) for k in range(30)}, {"neighbours.subchannels": 16})
    printed = " ".join(cli("inspect", results.path).out.split())
    assert "a missed beacon is was_sending" in printed
    assert "Lower neighbours.subchannels" in printed


def test_after_a_warm_up_the_goodput_is_the_beacons_rate(placed):
    results = placed(
        {k: (5 * k, 0) for k in range(30)}, {"measures.warm_up_s": 0.2, "duration_s": 0.7}
    )
    assert results.summary["goodput_mbps"] == pytest.approx(29 * 0.08, rel=0.015)
