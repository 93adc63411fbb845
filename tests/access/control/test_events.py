"""Exact event lists on the line a - b - c. Link a -> b is the weaker, so it takes slot 0."""

import pytest

from emulator import BeamcastWarning
from tests.helpers import positions_csv

# A channel that stands still is just what these tests want.
pytestmark = pytest.mark.filterwarnings("ignore:nothing moves")


@pytest.fixture
def line(run, write):
    write("line.csv", positions_csv({"a": (0, 0), "b": (100, 0), "c": (101, 0)}))
    scenario = write(
        "line.toml",
        """
        frames = 2
        mobility = { model = "static", file = "line.csv" }
        network = { source = "a" }
        radio = { antennas = 2 }
        channel = { shadowing = false, blockage = false, rice_k = 8 }
        frame = { slots = 2, duration_ms = 2, period_ms = 10 }
        """,
    )
    return lambda overrides: run(scenario, overrides)


def listed(run):
    """Each event as 'milliseconds frame kind node peer packet', leaving out what is null."""
    text = run.events[["frame", "kind", "node", "peer", "packet"]].astype("string").fillna("")
    rows = zip(run.events["time_s"], text.to_numpy(), strict=True)
    return [" ".join([f"{time * 1e3:g}", *filter(None, cells)]) for time, cells in rows]


def each_node(text):
    return [f"{text} {node}" for node in "abc"]


def test_reports_that_arrive_just_in_time(line):
    assert listed(line({"frames": 1, "csi.delay_ms": 3})) == [
        *each_node("-3 0 node_enter"),
        "-3 0 sounding",
        *each_node("-3 0 report_sent"),
        *each_node("0 0 report_arrived"),
        "0 0 tree_built a",
        "0 0 plan",
        "0 0 packet_created a 0",
        "0 0 slot_start",
        "0 0 transmit a b 0",
        "1 0 receive b a 0",
        "1 0 slot_start",
        "1 0 transmit b c 0",
        "2 0 receive c b 0",
        "2 0 frame_end",
    ]


def test_a_report_that_is_too_late_for_its_frame_serves_the_next(line):
    with pytest.warns(BeamcastWarning, match="first 1 of 2 frames"):
        run = line({"csi.lead_ms": 1, "csi.delay_ms": 1.5})
    assert listed(run) == [
        *each_node("-1 0 node_enter"),
        "-1 0 sounding",
        *each_node("-1 0 report_sent"),
        "0 0 no_plan",
        "0 0 packet_created a 0",
        *each_node("0.5 0 report_late"),
        "2 0 frame_end",
        "9 1 sounding",
        *each_node("9 1 report_sent"),
        "10 1 tree_built a",
        "10 1 plan",
        "10 1 packet_created a 1",
        "10 1 slot_start",
        "10 1 transmit a b 1",
        *each_node("10.5 1 report_late"),
        "11 1 receive b a 1",
        "11 1 slot_start",
        "11 1 transmit b c 1",
        "12 1 receive c b 1",
        "12 1 frame_end",
    ]
    assert run.links["csi_age_s"].tolist() == [0.011, 0.012]
    assert run.frames["connected"].tolist() == [False, True]
    assert run.deliveries["cause"].fillna("").tolist() == ["no_report", "no_report", "", ""]


def test_several_reports_are_in_flight_when_the_delay_exceeds_the_period(line):
    with pytest.warns(BeamcastWarning, match="first 2 of 6 frames"):
        run = line({"frames": 6, "csi.delay_ms": 25})
    of_b = run.events[run.events["node"].eq("b")]
    step = of_b["kind"].map({"report_sent": 1, "report_arrived": -1}).dropna()
    assert step.cumsum().max() == 3
    assert run.frames["links"].tolist() == [0, 0, 2, 2, 2, 2]
    assert set(run.links["csi_age_s"]) == {0.025, 0.026}


def test_back_to_back_frames_close_before_the_next_is_sounded(line):
    events = listed(line({"frame.period_ms": 2, "csi.delay_ms": 0}))
    start = events.index("2 0 receive c b 0")
    assert events[start + 1 : start + 3] == ["2 0 frame_end", "2 1 sounding"]
    assert events[start + 9 : start + 11] == ["2 1 plan", "2 1 packet_created a 1"]


def test_a_link_whose_slot_comes_first_sends_padding_and_then_lags_a_frame(line):
    run = line({"network.source": "c"})
    assert [event for event in listed(run) if "transmit" in event] == [
        "0 0 transmit b a",
        "1 0 transmit c b 0",
        "10 1 transmit b a 0",
        "11 1 transmit c b 1",
    ]
    assert run.deliveries["status"].tolist() == ["delivered", "delivered", "in_flight", "delivered"]
    assert run.summary["latency_p50_ms"] == 2
    assert run.summary["delivery_ratio"] == 1


def test_a_packet_lost_on_a_link_is_lost_to_its_subtree(line):
    run = line({"frames": 1, "radio.max_power_dbm": -30})
    assert listed(run)[-3:] == ["1 0 receive c b", "2 0 outage b a 0", "2 0 frame_end"]
    blame = run.deliveries[["node", "status", "lost_tx", "lost_rx", "cause"]].to_numpy().tolist()
    assert blame == [[node, "lost", "a", "b", "too_weak"] for node in "bc"]


def test_load_spaces_the_packets(line):
    created = line({"frames": 10, "stream.load": 0.3}).deliveries["created_s"].unique()
    assert created.tolist() == [0, 0.03, 0.06]
