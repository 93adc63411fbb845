"""Motion that cannot be: jumps, lost fixes, outdated positions, gaps and wrong units."""

import numpy as np
import pytest

from emulator import BeamcastWarning
from tests.helpers import CASES, S, load, where

TRACES = CASES / "traces"


def warned(words, path, **keys):
    with pytest.warns(BeamcastWarning, match=words):
        return load(path, **keys)


def top_speed(movement):
    return movement.tracks.speed_percentile(100)


def odometer(movement, name, time_s):
    tracks, time_ns = movement.tracks, round(time_s * S) - movement.start_ns
    (node,) = (n for n in tracks.present(time_ns) if tracks.names[n] == name)
    return tracks.poses(np.array([node]), time_ns).odometer[0]


def table(rows, header="time,id,x,y"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows), ""])


def test_a_teleport_within_one_step_is_a_jump_with_no_doppler():
    path = TRACES / "fcd_teleport_in_one_step.xml"
    movement = warned(r"teleports.*: 1, the first of 'b' at 3 s \(line 16\).*mobility\.jumps", path)
    assert top_speed(movement) == 10
    assert [where(movement, t)["b"][0] for t in (2.9, 3, 3.5)] == [290, 890, 895]
    assert odometer(movement, "b", 4) == 10
    assert top_speed(load(path, jumps=True)) == 10
    assert top_speed(load(path, jumps=False)) == 600


@pytest.mark.parametrize("with_speeds", [False, True])
@pytest.mark.parametrize("step_s", [0.1, 1])
def test_a_ring_road_is_driven_up_to_its_end(write, with_speeds, step_s):
    times = np.arange(0, 50, step_s).round(1)
    rows = [(t, "a", round(20 * t % 410, 6) + 200, 0, 20)[: 4 + with_speeds] for t in times]
    path = write("t.csv", table(rows, "time,id,x,y" + ",speed" * with_speeds))
    movement = warned("cannot have been driven.*: 2,", path)
    assert top_speed(movement) == pytest.approx(20)
    assert where(movement, 20.45)["a"] == pytest.approx((609, 0))
    assert odometer(movement, "a", 49) == pytest.approx(980)


def test_a_ring_in_waypoints_is_a_jump_too(write):
    text = "0 0 0 10 100 0 20 200 0 20.1 0 0 30.1 100 0 40.1 200 0\n0 5 5 40.1 5 5\n"
    assert top_speed(warned("cannot have been driven", write("m", text))) == pytest.approx(10)


@pytest.mark.parametrize("with_speeds", [False, True])
@pytest.mark.parametrize("step_s", [0.01, 0.1])
def test_an_instant_lane_change_keeps_the_path_and_the_speed(write, with_speeds, step_s):
    rows = [
        (round(n * step_s, 2), "a", 300 + 14 * n * step_s, 3.2 * (n > 9), 14)[: 4 + with_speeds]
        for n in range(20)
    ]
    movement = warned(
        "lane changes: 1", write("t", table(rows, "t,id,x,y" + ",speed" * with_speeds))
    )
    assert top_speed(movement) == pytest.approx(14)
    assert where(movement, 9.5 * step_s)["a"] == pytest.approx((300 + 133 * step_s, 1.6))
    assert movement.tracks.poses(np.array([0]), round(10 * step_s * S)).heading == 0


def test_hard_braking_and_a_sudden_start_are_driven(write):
    speeds = [40, 40, 30, 20, 10, 0, 0, 25, 25, 25]
    rows = [(t, "a", 200 + x, 0) for t, x in enumerate(np.cumsum([0, *speeds]))]
    tracks = load(write("t", table(rows))).tracks
    assert [tracks.poses(np.array([0]), t * S).speed[0] for t in range(10)] == speeds


def test_mesoscopic_output_moves_at_its_stated_speed():
    movement = warned("mesoscopic", TRACES / "fcd_meso.xml")
    assert movement.tracks.speed_percentile(0) == top_speed(movement) == 20
    assert [where(movement, t)["a"][0] for t in (2, 5, 7.5)] == pytest.approx([340, 400, 450])


def test_a_lost_fix_is_passed_over():
    movement = warned(r"lost fixes.*'b' at 2 s \(line 7\)", TRACES / "gps_zero_fix.csv")
    assert top_speed(movement) == pytest.approx(10, abs=0.05)
    assert where(movement, 2)["b"] == pytest.approx((20, 33.4), abs=0.1)


@pytest.mark.parametrize("lost", [[0], [0, 1, 2], [1], [4, 5], [9]])
@pytest.mark.parametrize("fix", [(0, 0), ("", ""), ("NaN", "NaN")])
def test_fixes_may_be_lost_anywhere(write, lost, fix):
    rows = [(t, "a", *(fix if t in lost else (11.5 + 0.000134 * t, 48.1))) for t in range(10)]
    rows += [(t, "b", 11.5, 48.1001) for t in range(10)]
    movement = warned(f"lost fixes.*: {len(lost)},", write("t", table(rows, "t,id,lon,lat")))
    assert top_speed(movement) == pytest.approx(10, abs=0.05)
    assert movement.origin_deg == pytest.approx((11.5, 48.1), abs=0.001)


@pytest.mark.parametrize("stray", [1, 5, 8])
def test_a_fix_far_off_the_way_is_passed_over(write, stray):
    rows = [(t, "a", 200 + 10 * t, 900 * (t == stray)) for t in range(10)]
    movement = warned("lost fixes", write("t", table(rows)))
    assert (top_speed(movement), where(movement, stray)["a"]) == (10, (200 + 10 * stray, 0))


def test_an_empty_row_is_passed_over():
    assert where(warned(r"lost fixes.*line 4", TRACES / "gap.csv"), 1)["a"] == pytest.approx(
        (30, 0)
    )


def test_a_taxi_is_absent_off_shift():
    movement = warned(r"'1' at.*absent.*mobility\.max_gap_s", TRACES / "gps_off_shift.csv")
    start_s = movement.start_ns / S
    assert [list(where(movement, start_s + t)) for t in (5, 4 * 3600, 8 * 3600)] == [
        ["1"],
        ["2"],
        ["1"],
    ]


def test_a_node_with_two_rows_stays_among_nodes_with_many(write):
    rows = [(t / 10, "car", 200 + t, 0) for t in range(600)]
    rows += [(0, "mast", 0, 9), (60, "mast", 0, 9), (0, "truck", 0, 4), (60, "truck", 1500, 4)]
    assert list(where(load(write("t", table(rows))), 30)) == ["car", "mast", "truck"]


def test_of_two_close_fixes_in_one_second_one_is_kept():
    movement = warned("same second", TRACES / "gps_same_second.csv")
    assert movement.tracks.names == ["1", "2"]
    assert top_speed(movement) == pytest.approx(8.56, abs=0.01)


def test_the_speeds_show_that_times_are_milliseconds():
    path = TRACES / "timestamp_ms.csv"
    warned(r"times are in milliseconds: set mobility\.time_unit_s = 0\.001", path)
    assert top_speed(load(path, time_unit_s=0.001)) == pytest.approx(30)


@pytest.mark.parametrize(
    ("scales", "words", "key"),
    [
        ((1, 1, 3.6), "km/h", {"speed_unit_mps": 0.2778}),
        ((1, 1, 1 / 0.44704), "mph", {"speed_unit_mps": 0.447}),
        ((1, 1 / 0.3048, 1), "feet", {"length_unit_m": 0.3048}),
        ((1000, 1, 1), "milliseconds", {"time_unit_s": 0.001}),
        ((25, 1, 1), "time_unit_s = 0.04", {"time_unit_s": 0.04}),
    ],
)
def test_a_steady_factor_names_the_unit_and_makes_no_jumps(write, scales, words, key):
    time, length, speed = scales
    rows = [(t * time, "a", (1 + 5 * t) * length, 1, 5 * speed) for t in range(9)]
    path = write("t", table(rows, "time,id,x,y,speed"))
    warned(words, path)
    assert top_speed(load(path, **key)) == pytest.approx(5)


def test_speeds_in_the_files_own_feet_or_never_filled_in_are_no_fault(write):
    in_feet = table([(t, "a", 900 + 50 * t, 0, 50) for t in range(9)], "time,id,x,y,speed")
    assert top_speed(load(write("t", in_feet), length_unit_m=0.3048)) == pytest.approx(15.24)
    assert top_speed(load(write("t", in_feet.replace(",50\n", ",0\n")))) == 50


@pytest.mark.parametrize("with_speeds", [False, True])
def test_repairs_do_not_depend_on_where_the_run_starts(write, monkeypatch, with_speeds):
    monkeypatch.setattr("emulator.mobility.traces.table.BATCH_ROWS", 7)
    monkeypatch.setattr("emulator.mobility.traces.window._WORTH_THINNING", 5)
    rows = []
    for t in range(300):
        rows.append((t, "ring", 20 * t % 410, 900 * (t % 37 == 11), 20))
        rows.append((t, "meso", 100 * (t // 50) if with_speeds else 2 * t, 500, 2))
    header = "time,id,x,y" + ",speed" * with_speeds
    path = write("t", table([row[: 4 + with_speeds] for row in rows], header))
    whole = load(path, jumps=True)
    for start_s in (21, 140.5, 247):
        part = load(path, jumps=True, start_s=start_s, span_s=4)
        for name, speed in (("ring", 20), ("meso", 2)):
            time_s = start_s + 2.25
            assert odometer(part, name, time_s) == pytest.approx(speed * time_s)
            assert where(part, time_s)[name] == pytest.approx(where(whole, time_s)[name])
