"""Following a reason's advice moves the figure that the reason is about.

Every key that a reason names must have a remedy here, so advice cannot be added untested.
"""

import re

import pytest

from emulator.scenario.messages import all_keys
from emulator.views.why import why
from tests.helpers import CASES, fcd, needs_libsumo

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")]
SHARING = CASES / "messages/sharing.toml"
CSMA = {"access.method": "csma", "radio.antennas": 1, "stream.message_bytes": 300, "frames": 30}
RELAY = {"scheduler.algorithm": "relay", "radio.antennas": 2, "frames": 40}
LONG_ROAD = {"frames": 20, "mobility.nodes": 8, "mobility.length_m": 6000}
CROWD = {"mobility.nodes": 120, "mobility.length_m": 4000, "duration_s": 0.5, "radio.antennas": 2}
PAID = {"frames": 10, "csi.cost": "airtime", "stream.load": 1}
FEWER = {"fewer messages": {"application.options.hz": 2}}
UP, DOWN = 1, -1

# The scenario, its keys, words of the reason, the figure and its better way, and each remedy.
CASES_OF_ADVICE = {
    "alone in range": (
        "highway",
        {"frames": 10, "network.range_m": 1},
        "source is alone",
        "frames_with_network",
        UP,
        {"network.range_m": 300},
    ),
    "nobody in range": (
        SHARING,
        {"variant": "p", "network.range_m": 2, "duration_s": 0.2},
        "had nobody within",
        "offered",
        UP,
        {"network.range_m": 150},
    ),
    "small network": (
        "highway",
        {"frames": 10, "network.range_m": 100},
        "leaves out the others",
        "mean_network_nodes",
        UP,
        {"network.range_m": 450},
    ),
    "weak links": (
        "highway",
        LONG_ROAD,
        "even alone at full power",
        "connectivity",
        UP,
        {"stream.rate_bps_hz": 0.1, "network.range_m": 800},
    ),
    "weak links, in bytes": (
        "highway",
        LONG_ROAD | {"stream.message_bytes": 1750},
        "even alone at full power",
        "connectivity",
        UP,
        {"stream.message_bytes": 100, "network.range_m": 800},
    ),
    "the paper's scheduler": (
        "highway",
        {"frames": 60},
        "scheduler does that",
        "connectivity",
        UP,
        {"scheduler.algorithm": "robust"},
    ),
    "crowded slots": (
        "paper",
        {
            "frames": 20,
            "scheduler.algorithm": "robust",
            "radio.antennas": 1,
            "radio.max_power_dbm": 60,
        },
        "share a slot",
        "link_outage",
        DOWN,
        {"stream.rate_bps_hz": 0.02, "network.range_m": 8},
    ),
    "backlog": (
        "highway",
        {"frames": 100, "stream.period_ms": 100, "stream.rate_bps_hz": 0.5},
        "backlog grows",
        "latency_mean_ms",
        DOWN,
        {"stream.period_ms": 300},
    ),
    "between frames": (
        "highway",
        {"frames": 30},
        "waiting between frames",
        "latency_mean_ms",
        DOWN,
        {"frame.period_ms": 10, "frame.when": "on-demand"},
    ),
    "relay for everybody": (
        SHARING,
        CROWD | {"variant": "relay"},
        "One packet starts in a frame",
        "delivery_ratio",
        UP,
        FEWER | {"frame.duration_ms": 0.8, "access.method": "csma"},
    ),
    "a tree for everybody": (
        SHARING,
        {"variant": "tree", "duration_s": 0.5, "frame.when": "always"},
        "A frame serves one sender",
        "delivered",
        UP,
        FEWER | {"frame.when": "on-demand", "access.method": "csma"},
    ),
    "too weak for csma": (
        "highway",
        CSMA | LONG_ROAD,
        "too_weak",
        "delivery_ratio",
        UP,
        {"radio.max_power_dbm": 33, "radio.rate_mbps": 3, "network.range_m": 900},
    ),
    "never forwarded": (
        "highway",
        CSMA | {"mobility.length_m": 4000, "access.forwarding": "single-hop"},
        "never_forwarded",
        "delivery_ratio",
        UP,
        {"access.forwarding": "flooding"},
    ),
    "a burst": (
        SHARING,
        {"variant": "p", "radio.antennas": 1, "application.options.hz": 60, "duration_s": 0.5},
        "a copy was strong enough",
        "delivery_ratio",
        UP,
        FEWER,
    ),
    "flooding among beacons": (
        "highway",
        CSMA
        | {
            "beacons.rate_hz": 60,
            "stream.load": 3,
            "access.jitter_ms": 0,
            "network.range_m": 450,
            "mobility.nodes": 8,
            "beacons.bytes": 2000,
        },
        "a copy was strong enough",
        "delivery_ratio",
        UP,
        {"access.jitter_ms": 20, "beacons.rate_hz": 5, "stream.load": 0.5},
    ),
    "overload": (
        "highway",
        CSMA | {"frames": 12, "mobility.nodes": 8, "beacons.rate_hz": 1000, "stream.load": 0},
        "overloaded",
        "beacons_dropped",
        DOWN,
        {"beacons.rate_hz": 10, "radio.rate_mbps": 27},
    ),
    "too weak for relays": (
        "highway",
        RELAY | LONG_ROAD,
        "no plan could reach it",
        "delivery_ratio",
        UP,
        {"frame.slots": "auto", "radio.max_power_dbm": 33, "network.range_m": 900},
    ),
    "unlucky relays": (
        "highway",
        RELAY
        | {
            "csi.feedback": "positions",
            "stream.rate_bps_hz": 1.8,
            "mobility.nodes": 8,
            "frames": 100,
        },
        "stream.retries",
        "all_reached",
        UP,
        {"stream.retries": 3},
    ),
    "control overruns": (
        "highway",
        PAID | {"frame.period_ms": 10},
        "does not fit its period",
        "control_overruns",
        DOWN,
        {"csi.feedback": "positions", "csi.period_ms": 2000},
    ),
    "control on demand": (
        "highway",
        PAID | {"frame.when": "on-demand", "csi.feedback": "positions"},
        "waits mostly for control",
        "latency_mean_ms",
        DOWN,
        {"csi.period_ms": 1000},
    ),
}


def reason(run, words):
    reasons = [text for _, text in why({"": run})]
    (found,) = [text for text in reasons if words in text] or pytest.fail(str(reasons))
    return found


def advised(text):
    return {key for key in re.findall(r"[a-z_]+\.[a-z_]+", text) if key in all_keys()} | {
        words for words in FEWER if words in text
    }


@pytest.mark.parametrize("name", CASES_OF_ADVICE)
def test_each_remedy_moves_the_figure(run, name):
    scenario, keys, words, figure, better, remedies = CASES_OF_ADVICE[name]
    before = run(scenario, keys)
    assert advised(reason(before, words)) == remedies.keys()

    def value(done):
        is_share = figure == "delivered"  # of all, as most still wait at the end
        return done.summary[figure] / (done.summary["offered"] if is_share else 1)

    for key, remedy in remedies.items():
        after = run(scenario, keys | (remedy if isinstance(remedy, dict) else {key: remedy}))
        assert better * (value(after) - value(before)) > 0, key


@pytest.mark.parametrize(
    ("together", "remedy"),
    [(range(8, 11), {"mobility.start_s": 8}), (range(3), {"mobility.end_s": 2})],
)
def test_an_empty_road_is_left_out_at_the_end_where_it_is(run, write, together, remedy):
    steps = {t: {"a": (t, 0)} | ({"b": (t + 9, 0)} if t in together else {}) for t in range(11)}
    trace, keys = write("t.xml", fcd(steps)), {"frame.period_ms": 1000}
    assert advised(reason(run("highway", keys, trace), "source is alone")) == remedy.keys()
    summary = run("highway", keys | remedy, trace).summary
    assert summary["frames_with_network"] == summary["frames"]


@needs_libsumo
def test_a_longer_run_finishes_the_trips(run):
    short, long = (run(CASES / "live/gone3.toml", {"stop_s": s}) for s in (40, 60))
    assert "1 on road" in reason(short, "until all arrive")
    assert (short.summary["trips"], long.summary["trips"]) == (1, 2)
    assert "until all arrive" not in reason(long, "1 removed")


def test_senders_that_act_together_are_told_to_spread_out_and_not_to_jitter(run):
    class Together:
        def __init__(self, node, spread_s=0):
            node.after(0.1 + spread_s * node.random.random(), lambda: node.send(bytes(300)))

    keys = CSMA | {"stream.load": 0, "network.range_m": 60, "application.class": Together}
    before, after = (run("highway", keys | {"application.options.spread_s": s}) for s in (0, 1))
    assert "ifferent times" in (text := reason(before, "a copy was strong enough"))
    assert "jitter" not in text
    assert after.summary["all_reached"] > before.summary["all_reached"]
