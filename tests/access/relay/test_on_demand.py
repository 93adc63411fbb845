import numpy as np
import pytest

import emulator

ON_DEMAND = {"frame.when": "on-demand", "radio.antennas": 2, "mobility.nodes": 10}


def times(run, kind):
    return run.table("events", kind=kind)["time_s"].to_numpy()


@pytest.mark.parametrize("algorithm", ["robust", "relay"])
def test_sounding_and_frames_happen_only_while_a_packet_waits(run, algorithm):
    keys = {"scheduler.algorithm": algorithm, "duration_s": 3, "stream.period_ms": 1000}
    result = run("highway", {**ON_DEMAND, **keys, "stream.rate_bps_hz": 0.5, "stream.retries": 3})
    assert result.summary["all_reached"] == 1
    done_s = result.deliveries.groupby("packet")["received_s"].max().to_numpy()
    for time_s in (*times(result, "sounding"), *result.frames["time_s"]):
        assert time_s < done_s[int(time_s)]
    for second, frames in result.frames.groupby(result.frames["time_s"].astype(int)):
        expected = second + 0.0002 + 0.001 * np.arange(len(frames))
        assert frames["time_s"].tolist() == pytest.approx(expected.tolist())
    assert result.frames["frame"].tolist() == list(range(len(result.frames)))
    assert result.summary["latency_p99_ms"] < 8
    assert result.table("control")["csi_age_s"].tolist() == pytest.approx(
        [0.0002] * len(result.frames)
    )


def test_idle_time_has_no_events(on_line):
    keys = {"frame__when": "on-demand", "stream__period_ms": 1e6, "channel__fading": "none"}
    run = on_line([0, 5], frames=500_000, **keys)
    assert (len(run.frames), len(run.events) < 60, run.info["status"]) == (5, True, "complete")


def test_with_no_packet_there_is_no_frame_and_the_run_still_opens(cli):
    assert (
        cli("run", "highway", "--set=frame.when=on-demand", "--set=stream.load=0", "-o", "o").code
        == 0
    )
    run = emulator.open_results("o")
    assert (len(run.frames), set(run.events["kind"])) == (0, {"node_enter", "node_leave"})
    assert [cli(command, "o").code for command in ("inspect", "report")] == [0, 0]


def test_paid_control_comes_between_a_packet_and_its_frame(on_line):
    keys = {"frame__when": "on-demand", "csi__cost": "airtime", "channel__fading": "none"}
    run = on_line([0, 5], frames=30, stream__period_ms=100, **keys)
    control_s = run.table("control")[["pilots_ms", "reports_ms", "orders_ms"]].sum(axis=1) / 1e3
    assert (run.frames["time_s"] - [0, 0.1, 0.2]).tolist() == pytest.approx(control_s.tolist())
    assert times(run, "sounding").tolist() == pytest.approx([0, 0.1, 0.2])


def test_reports_are_used_again_for_their_period(on_line):
    keys = {"frame__when": "on-demand", "csi__period_ms": 250, "channel__fading": "none"}
    run = on_line([0, 5], frames=70, stream__period_ms=100, **keys)
    assert times(run, "sounding").tolist() == pytest.approx([0, 0.3, 0.6])
    assert run.table("control")["csi_age_s"].tolist() == pytest.approx([0, 0.1, 0.2] * 2 + [0])


@pytest.mark.filterwarnings("ignore:the source 'a' leaves")
@pytest.mark.parametrize("algorithm", ["robust", "relay"])
def test_nodes_come_and_go_between_packets(run, write, algorithm):
    stays = {
        "a": (240, 0, 1),
        "b": (250, 0, 4),
        "c": (300, 0, 4),
        "d": (350, 2, 4),
        "e": (200, 0, 4),
    }
    rows = [f"{t},{n},{x + 9 * t},0\n" for n, (x, *ends) in stays.items() for t in ends]
    keys = {"frame.when": "on-demand", "scheduler.algorithm": algorithm, "network.source": "a"}
    trace = write("t.csv", "time,id,x,y\n" + "".join(rows))
    result = run("highway", {**keys, "stream.period_ms": 700, "radio.antennas": 2}, trace)
    assert result.table("events", kind="packet_created")["node"].tolist() == list("aabbbb")
    assert result.deliveries.groupby("packet").size().tolist() == [3, 3, 2, 3, 3, 3]
    assert result.summary["delivery_ratio"] == 1
