import gzip
import json

import numpy as np
import pandas as pd
import pytest

from emulator import BeamcastWarning, InputError
from tests.helpers import CASES, S, fcd, load, where

ROWS = ["0,Zoë,0.5,1000.25", "0,b,7,0", "1.5,Zoë,15.5,1000.25", "1.5,b,7,-3"]
CLEAN = "\n".join(["time,id,x,y", *ROWS, ""])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SUMO = "id;x;y;angle;type;speed;pos;lane;edge;slope"


def reordered(text):
    return "\n".join(",".join(line.split(",")[::-1]) for line in text.split("\n"))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN.encode()),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        GERMAN,
        GERMAN.replace("1000,25", "1.000,25"),
        CLEAN.replace("1000.25", '"1,000.25"'),
        reordered(CLEAN),
        "My drive, 3 May\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("time,id,x,y", "Time (s), Vehicle ID, Pos X (m), Y [m]"),
        "\n".join(["T,NODE,X,Y", *ROWS[::-1], ROWS[0], ""]),
        CLEAN.replace("time", "time_ms").replace("\n1.5", "\n1500"),
        CLEAN.replace("\n0,", "\n00:00:00,").replace("\n1.5", "\n00:00:01.50"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(write, content):
    assert where(load(write("t", content)), 0.5) == {"Zoë": (5.5, 1000.25), "b": (7, -1)}


def test_a_code_page_is_warned_of_until_the_scenario_names_it(write):
    with pytest.warns(BeamcastWarning, match=r"mobility\.encoding"):
        assert "Zoë" in where(load(write("t", GERMAN.encode("cp1252"))), 0)
    russian = write("t", CLEAN.replace("Zoë", "Зоя").encode("cp1251"))
    assert "Зоя" in where(load(russian, encoding="cp1251"), 0)


@pytest.mark.parametrize(
    "names",
    [
        ["timestep_time", *(f"vehicle_{name}" for name in SUMO.split(";"))],
        ["timestep_time", *(f"timestep_vehicle_{name}" for name in SUMO.split(";"))],
        ["time", *SUMO.split(";")],
        [""] * 11,
    ],
)
@pytest.mark.parametrize("parquet", [False, True])
def test_fcd_tables_with_empty_steps_persons_and_a_teleport(write, names, parquet):
    import pyarrow as pa
    import pyarrow.parquet as pq

    def car(time, x):
        return [time, "v", x, 5.0, 90.0, "car", 10.0, 1.0, "e_0", None, 0.0]

    person = [2.0, "p", 1.0, 1.0, 0.0, "walker", 1.0, 1.0, None, "e", 0.0]
    rows = [[0.0] + [None] * 10, car(1.0, 200.0), car(2.0, 210.0), person, [3.0] + [None] * 10]
    rows += [car(4.0, 230.0), car(5.0, 240.0)]
    lines = [";".join("" if cell is None else str(cell) for cell in row) for row in [names, *rows]]
    path = write("t", "\n".join(lines[not names[0] :]) + "\n")
    if parquet:
        pq.write_table(
            pa.table([pa.array(column) for column in zip(*rows, strict=True)], names), path
        )
    movement = load(path)
    assert (set(movement.tracks.names), movement.start_ns) == ({"v"}, S)
    assert [where(movement, t) for t in (1.5, 3, 4.5)] == [{"v": (205, 5)}, {}, {"v": (235, 5)}]
    assert "p" in where(load(path, persons=True), 2)


def test_ids_stay_as_typed_and_each_node_has_its_own_times(write, run):
    rows = "0,car.7,0,0\n0.3,car.7,3,0\n5,car.7,50,0\n2,900001,9,9\n3,900001,9,19\n"
    rows += "0,007,0,5\n5,007,0,5\n"
    path = write("t.csv", "time,id,x,y\n" + rows)
    assert where(load(path), 2.5) == {"car.7": (25, 0), "900001": (9, 14), "007": (0, 5)}
    deliveries = run("highway", {"stream.load": 1, "csi.delay_ms": 0}, path).deliveries
    created = deliveries.loc[deliveries["node"] == "900001", "created_s"]
    assert (created.min(), created.max()) == (2, 3)


def test_a_frame_number_needs_its_column_and_unit(write):
    path = write("t", "frame,car,east,north\n0,a,0,0\n25,a,100,0\n")
    with pytest.raises(InputError, match=r"mobility\.time_column.*mobility\.time_unit_s"):
        load(path)
    columns = {"time_column": "frame", "x_column": "East", "y_column": "north"}
    with pytest.raises(InputError, match="unit of column 'frame'"):
        load(path, **columns)
    in_feet = load(path, **columns, time_unit_s=0.04, length_unit_m=0.3048)
    assert where(in_feet, 0.5) == {"a": (15.24, 0)}


def test_calendar_times_keep_their_milliseconds(write):
    text = "timestamp,id,x,y\n2024-05-01T12:00:00.100Z,a,0,0\n2024-05-01T14:00:00.300+02:00,a,2,0\n"
    movement = load(write("t", text), start_s=1714564800.2)
    assert movement.tracks.poses(np.array([0]), 0).xy.tolist() == [[1, 0]]


def test_degrees_are_known_by_name_by_speed_or_by_the_scenario(write):
    rows = "0,a,13.6,52.3,20\n5,a,13.6,52.3009,20\n"  # 0.0009 degrees north is 100.1 m there
    assert where(load(write("t", "t,id,lon,lat,v\n" + rows)), 5)["a"][1] == pytest.approx(
        100.1, abs=0.1
    )
    with pytest.warns(BeamcastWarning, match=r"speeds show.*mobility\.coordinates"):
        assert load(write("t", "t,id,x,y,speed\n" + rows)).origin_deg == (13.6, 52.3)
    bare = write("t", "t,id,x,y,v\n" + rows)
    with pytest.raises(InputError, match=r"mobility\.coordinates"):
        load(bare)
    assert load(bare, coordinates="degrees").origin_deg
    assert where(load(bare, coordinates="metres"), 0) == {"a": (13.6, 52.3)}


def test_a_gap_in_a_plain_table(write):
    path = write("t", "t,id,x,y\n0,a,0,0\n1,b,0,0\n2,a,900,0\n3,a,905,0\n")
    with pytest.warns(BeamcastWarning, match="max_gap_s"):
        assert "a" not in where(load(path), 1)
    assert where(load(path, max_gap_s=5), 1)["a"] == (450, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN[:-4], "line 5: 3 values, but the header has 4"),
        ("t,id,x,y,speed\n0,b,60,4500,1\n1,b,60,45", "line 3: 4 values"),
        ("t;id;x;y\n0;a;980;0\n1;a;1.010;0\n", "line 3: .*mobility.decimal"),
        ("0 1 5 5 9 90\n1 1 6 5 9 90\n", "needs a header"),
        ("t,id,x,y\n0,a,13,52\n5000,a,14.1,52\n", "mobility.coordinates"),
        (CLEAN.replace("15.5", "nan"), "line 4: 'nan' is not a finite number"),
        (CLEAN.replace("1.5,b", "soon,b"), "line 5: the time 'soon'"),
        (CLEAN.replace("1.5,b", "1.5,"), "line 5: the id is empty"),
        (CLEAN + "0,b,8,0\n", "line 6: 'b' is in two places at one time"),
        (f"time;{SUMO}\n0;v;1;2;0;car;1;1;e_0;;0\n1;v;1;2", "line 3: 4 values"),
        ('t,id,x,y\n0,a,"1,234",0\n', "line 2: .*decimals or thousands.*mobility.decimal"),
        ("t;id;x;y\n0;a;1,5;2.25\n", "line 2: .*mobility.decimal"),
        ("t,id,x,pos_x,y\n0,a,1,2,3\n", "both 'x' and 'pos_x'.*mobility.x_column"),
        ("t,id,x (km),y (km)\n0,a,1,2\n", "mobility.x_column"),
        ("0 1 5 5\n1 1 6 5\n", "needs a header"),
        (b"PK\x03\x04", "Save the table in it as CSV"),
        (b"PAR1 and no more", "Parquet data is damaged"),
    ],
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=rf"t\.csv.*{message}"):
        load(write("t.csv", content))


def test_a_fault_beyond_the_run_is_found_too(cli, write):
    text = fcd({t: {"a": (t, 0), "b": (t, 9)} for t in range(5000)})
    result = cli("run", "highway", "--set=frames=2", "--trace", write("t.xml", text[:-99]))
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert "t.xml, line 1999" in result.err or "t.xml, line 2000" in result.err


@pytest.mark.parametrize("order", ["time", "id", "shuffled"])
def test_a_window_is_the_same_part_of_the_whole_in_any_order(write, monkeypatch, order):
    monkeypatch.setattr("emulator.mobility.traces.table.BATCH_ROWS", 37)
    rng = np.random.default_rng(0)
    rows = [
        (t, f"v{n}", *rng.uniform(0, 40, 2))
        for t in range(60)
        for n in range(5)
        if t % (n + 1) == 0
    ]
    table = pd.DataFrame(rows, columns=["time", "id", "x", "y"])
    whole = load(write("whole", table.to_csv(index=False)))
    table = (
        table.sample(frac=1, random_state=0)
        if order == "shuffled"
        else table.sort_values(order, kind="stable")
    )
    part = load(write("part", table.to_csv(index=False)), start_s=31.5, end_s=42.5)
    assert (part.end_ns, part.tracks.names) == (11 * S, whole.tracks.names)
    for time_ns in (0, 11 * S):
        ours = part.tracks.poses(np.arange(5), time_ns)
        theirs = whole.tracks.poses(np.arange(5), time_ns + part.start_ns)
        assert np.allclose([*ours.xy.T, ours.odometer], [*theirs.xy.T, theirs.odometer])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN[:-1], "line 5: the last line has no ending"),
        ("0 1 1 5 2 2\n0 1 1 5 2 2 9 3 3", "line 2: the last line has no ending"),
        (CLEAN + "Total,,30,1997.5\n", "line 6: 'Total' is a spreadsheet's summary"),
        ("t,id,x,y\n23:59:58,a,0,0\n23:59:59,a,9,0\n00:00:01,a,30,0\n", "passes midnight"),
    ],
)
def test_what_may_be_a_fault_is_warned_of(write, text, words):
    with pytest.warns(BeamcastWarning, match=words):
        load(write("t", text))


def test_a_car_that_stopped_before_the_window_keeps_its_heading(write):
    path = write("t", "t,id,x,y\n" + "".join(f"{t},a,0,{10 * min(t, 10)}\n" for t in range(40)))
    assert load(path, start_s=30).tracks.poses(np.array([0]), 0).heading == pytest.approx(np.pi / 2)


def test_an_area_is_entered_and_left_at_its_edge(write):
    rows = "0,a,0,5\n10,a,100,5\n20,a,0,5\n0,far,0,99\n20,far,100,99\n"
    movement = load(write("t", "t,id,x,y\n" + rows), area_m=[20, 0, 50, 10])
    tracks = movement.tracks
    assert tracks.names == ["a", "a"]
    assert np.column_stack([tracks.enter_ns, tracks.last_ns]) / S == pytest.approx(
        np.array([[2, 5], [15, 18]])
    )
    assert tracks.poses(np.array([1]), 16 * S).odometer == pytest.approx(160)


def test_the_positions_command(cli, write):
    path = write("t", CLEAN)
    assert json.loads(cli("positions", path, "--at", 0.5, "--json").out) == {
        "Zoë": [5.5, 1000.25],
        "b": [7, -1],
    }
    assert json.loads(cli("positions", path, "--at", 9, "--json").out) == {}
    assert "2; 2 to 2 at a time" in cli("positions", path).out
    assert "5.50  1000.25" in cli("positions", path, "--at", 0.5).out


@pytest.mark.parametrize(
    "columns", [None, *([first, "time", "id", "speed", "", "lat", "lon"] for first in ("", "type"))]
)
def test_a_log_with_several_kinds_of_row_is_refused_until_one_is_left(write, columns):
    keys = {"columns": columns, "time_unit_s": 1e-9}
    with pytest.raises(InputError, match=r"line 2: .*VEHICLE_UPDATES .*VEHICLE_REGISTRATION"):
        load(CASES / "traces/mosaic.csv", **keys)
    rows = (CASES / "traces/mosaic.csv").read_text().splitlines(keepends=True)
    updates = [row for row in rows if row.startswith("VEHICLE_UPDATES")]
    if columns:
        tracks = load(write("one.csv", "".join(updates)), **keys).tracks
        assert tracks.names == ["veh_0", "veh_1"]
        assert tracks.speed_percentile(100) == pytest.approx(11.1, abs=0.05)
        with pytest.raises(InputError, match="V2X_MESSAGE_TRANSMISSION comes after"):
            load(write("late.csv", "".join([*updates * 9, rows[3]])), **keys)


def test_a_column_of_vehicle_types_is_no_kind_of_row(write):
    path = write("t.csv", "CAR,0,1,0,0\nBUS,0,b7,9,0\nCAR,1,1,5,0\nBUS,1,b7,14,0\n")
    assert load(path, columns=["", "time", "id", "x", "y"]).tracks.names == ["1", "b7"]
