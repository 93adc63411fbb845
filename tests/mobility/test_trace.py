import gzip
import tracemalloc

import numpy as np
import pytest

from emulator import BeamcastWarning, InputError
from tests.helpers import S, fcd, load, where

GEO_COMMENT = '<!-- <fcd-output.geo value="true"/> -->\n<fcd-export>'


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
def test_positions_are_interpolated_and_end_with_the_trace(write, pack):
    steps = {t: {"a": (x, 1)} for t, x in [(0, 0), (10, 100), (20, 100), (30, 0)]}
    movement = load(write("trace.dat", pack(fcd(steps))))
    assert [where(movement, t)["a"][0] for t in (0, 2.5, 10, 15, 25, 30)] == [
        0,
        25,
        100,
        100,
        50,
        0,
    ]
    assert where(movement, 30.001) == {}
    poses = movement.tracks.poses(np.array([0]), 25 * S)
    assert (poses.speed, poses.odometer, movement.end_ns) == (10, 150, 30 * S)


def test_a_teleported_vehicle_is_absent_in_between_and_never_fast(write):
    steps = {0: {"a": (0, 0)}, 1: {"a": (5, 0)}, 2: {}, 3: {"a": (900, 0)}, 4: {"a": (905, 0)}}
    movement = load(write("t.xml", fcd(steps)))
    assert where(movement, 1.5) == where(movement, 2.9) == {}
    assert where(movement, 3.5) == {"a": (902.5, 0)}
    assert movement.tracks.speed_percentile(100) == 5


def test_only_vehicles_are_read_and_ids_stay_as_typed(write):
    text = fcd({0: {"007": (0, 0), "car.7": (1, 1)}})
    text = text.replace("</timestep>", '<person id="p" x="1" y="2"/></timestep>')
    path = write("t.xml", text.replace("</timestep>", '<container id="c" x="1" y="2"/></timestep>'))
    assert set(where(load(path), 0)) == {"007", "car.7"}
    assert set(where(load(path, persons=True), 0)) == {"007", "car.7", "p"}


def test_clock_times(write):
    movement = load(
        write("t.xml", fcd({"23:59:59.50": {"a": (0, 0)}, "1:00:00:01": {"a": (3, 0)}}))
    )
    assert (movement.start_ns, movement.end_ns) == (86_399.5 * S, 1.5 * S)


def test_heading_turns_the_short_way_between_compass_angles(write):
    text = fcd({0: {"a": (0, 0)}, 1: {"a": (0, 9)}})
    text = text.replace('y="0"', 'y="0" angle="350"').replace('y="9"', 'y="9" angle="10"')
    heading = load(write("t.xml", text)).tracks.poses(np.array([0]), S // 2).heading
    assert np.exp(1j * heading) == pytest.approx(1j)  # north


def test_the_run_starts_with_the_first_vehicle_the_source_or_as_told(write):
    steps = {5: {}, 6: {"a": (0, 0)}, 7: {"a": (10, 0), "b": (0, 5)}, 8: {"a": (20, 0)}}
    path = write("t.xml", fcd(steps))
    assert load(path).start_ns == 6 * S
    assert load(path, source="b").start_ns == 7 * S
    assert where(load(path, start_s=7.5), 7.5) == {"a": (15, 0)}
    for start_s, words in [(1, "from 5 s to 8 s"), (9, "from 5 s to 8 s")]:
        with pytest.raises(InputError, match=words):
            load(path, start_s=start_s)


def test_distance_travelled_does_not_depend_on_where_the_run_starts(write):
    steps = {t: {"a": (3 * t, 4 * t)} if t != 4 else {} for t in range(20)}
    path = write("t.xml", fcd(steps))
    for start_s in (0, 3.05, 5, 17.5):
        movement = load(path, start_s=start_s)
        time_ns = 18 * S - movement.start_ns
        assert movement.tracks.poses(movement.tracks.present(time_ns), time_ns).odometer == 90


@pytest.mark.slow
def test_a_window_of_a_long_trace_is_streamed(write, monkeypatch):
    monkeypatch.setattr("emulator.inputs.cache.LARGE_BYTES", 10**9)  # so it is not cached
    monkeypatch.setattr("emulator.mobility.traces.fcd_xml.BATCH_ROWS", 1000)
    steps = {t: {f"v{n}": (t, n) for n in range(30)} for t in range(9000)}
    path = write("t.xml", fcd(steps))
    tracemalloc.start()
    movement = load(path, start_s=8900, span_s=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert where(movement, 8905.5)["v3"] == (8905.5, 3)
    assert peak < path.stat().st_size / 3


@pytest.mark.slow
def test_a_long_trace_goes_into_the_cache_a_group_of_nodes_at_a_time(write, monkeypatch):
    monkeypatch.setattr("emulator.mobility.traces.index.GROUP_SAMPLES", 1000)
    monkeypatch.setattr("emulator.mobility.traces.fcd_xml.BATCH_ROWS", 1000)
    steps = {t: {f"v{n}": (t, n) for n in range(90)} for t in range(3000)}
    path = write("t.xml", fcd(steps))
    tracemalloc.start()
    movement = load(path, start_s=2900, span_s=10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert where(movement, 2905.5)["v3"] == (2905.5, 3)
    assert peak < path.stat().st_size / 2


GOOD = fcd({0: {"a": (1, 2)}, 1: {"a": (3, 4)}})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD[:-30], r"line \d+: the file is cut short"),
        (GOOD.replace('x="3"', 'x="nan"'), 'line 7: x="nan" is not a finite number'),
        (GOOD.replace('x="3"', ""), "line 7: the vehicle has no x"),
        (GOOD.replace('x="3"', "x=3"), "line 7: malformed XML"),
        (GOOD.replace('time="1"', 'time="0"'), "line 6: time 0 is not after"),
        (GOOD.replace('time="1"', 'time="soon"'), 'line 6: time="soon"'),
        (GOOD.replace("fcd-export", "routes"), "<routes> is not SUMO FCD"),
        (GOOD.replace("<fcd-export>", '<!DOCTYPE a [<!ENTITY e "x">]><fcd-export>'), "entities"),
        (gzip.compress(GOOD.encode())[:-12], "gzip data is damaged"),
        (fcd({0: {}}), "has no vehicles"),
        ("", "is empty"),
    ],
)
def test_faults_are_named_with_file_and_line(write, content, message):
    with pytest.raises(InputError, match=rf"t\.xml.*{message}"):
        load(write("t.xml", content))


def test_degrees_are_never_read_as_metres(write):
    # One degree of latitude at the equator is 110,574 m, and one of longitude 111,320 m.
    text = fcd({0: {"a": (30, 0), "b": (30, 0.01), "c": (30.01, 0)}})
    placed = where(load(write("t.xml", text.replace("<fcd-export>", GEO_COMMENT))), 0)
    assert [*placed["b"], *placed["c"]] == pytest.approx([0, 1105.74, 1113.20, 0], abs=0.01)
    metres = fcd({0: {"a": (532226.3, 5e6)}}).replace("<fcd-export>", GEO_COMMENT)
    with pytest.warns(BeamcastWarning, match="read as metres"):
        assert where(load(write("t.xml", metres)), 0) == {"a": (532226.3, 5e6)}
