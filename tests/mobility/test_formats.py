"""Real logs' layouts: each is read right, or refused with its true cause."""

import json
from datetime import UTC, datetime

import pytest

from emulator import BeamcastWarning, InputError
from tests.helpers import CASES, S, fcd, load, where

TRACES = CASES / "traces"


@pytest.mark.parametrize(
    ("name", "keys", "nodes", "speed_mps"),
    [
        ("eleven_columns_gps.csv", {}, 2, 10.07),
        ("unknown_names.csv", {}, 2, 10.07),
        ("headerless.txt", {"columns": ["time", "id", "x", "y"]}, 2, 20),
        ("headerless.txt", {"columns": ["time", "id", "x", "y", ""]}, 2, 20),
        ("one_external.txt", {}, 2, 5),
        ("vissim.fzp", {}, 2, 10),
        ("track.gpx", {}, 2, 10),
        ("not_exported.scen", {}, 3, 1),
        ("xml2csv_with_person.csv", {}, 1, 10),
        ("xml2csv_with_person.csv", {"persons": True}, 2, 10),
        ("meso_with_person.csv", {}, 1, 10),
        ("meso_with_person.csv", {"persons": True}, 2, 10),
        ("fcd_person_shares_id.xml", {"persons": True}, 2, 10),
    ],
)
def test_nodes_and_their_speed(name, keys, nodes, speed_mps):
    tracks = load(TRACES / name, **keys).tracks
    assert len(tracks) == len(set(tracks.names)) == nodes
    assert tracks.speed_percentile(100) == pytest.approx(speed_mps, abs=0.03)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ((TRACES / "headerless.txt").read_text(), r"no header.*5 columns.*mobility\.columns"),
        ((TRACES / "rome_point.txt").read_text(), "in one cell, as WKT"),
        ((TRACES / "pneuma_wide.csv").read_text(), "wide layout"),
        ("1,2008-02-02 15:36:08,116.51172,39.92123\n", r"no header.*mobility\.columns"),
        ('{"type": "FeatureCollection"}', "is JSON"),
        ("$GPRMC,123519,A,4807.038,N,01131.000,E\n", "NMEA"),
        ("1 0 20 0 300 0 100\n0 0,5,5 10,9,9\n", "ONE's path format"),
        ("<kml></kml>", "only that and GPX are read"),
        ('<gpx><wpt lat="1" lon="2"/></gpx>', "no <trkpt>"),
        ('<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>', "has no <time>"),
        ("$VISION\n$VEHICLE:SIMSEC;NO;POS\n1;1;3\n", "without CoordFront"),
        ("t,id,x,y\n18:00,a,0,0\n", r"hours and minutes.*mobility\.time_unit_s"),
        ("t,id,x,y\n03/04/2024 10:00,a,0,0\n04/04/2024 10:00,a,9,0\n", r"mobility\.date_order"),
    ],
)
def test_a_layout_that_is_not_read_gets_its_true_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        load(write("t", content))


@pytest.mark.parametrize("extra", [0, 6])
def test_all_unknown_columns_are_named_at_once_and_the_header_is_kept(write, extra):
    header, rest = "who,kind,when,east,north" + ",more" * extra, ",0" * extra
    path = write("t", f"Trial 4, day one\n{header}\n7,car,0,200,5{rest}\n7,car,1,210,5{rest}\n")
    with pytest.raises(InputError, match="who, kind, when, east, north") as refusal:
        load(path)
    assert all(f"mobility.{role}_column" in str(refusal.value) for role in ("time", "id", "x", "y"))
    assert where(load(path, columns=["id", "", "time", "x", "y"]), 0.5) == {"7": (205, 5)}


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_columns_reads_a_table_with_no_header_from_its_first_row(write, separator):
    text = "a,0,11.5,48.1\na,1,11.500134,48.1\n".replace(",", separator)
    text = text.replace(".", ",") if separator == ";" else text
    movement = load(write("t", text), columns=["id", "time", "lon", "lat"])
    assert where(movement, 0.5)["a"] == pytest.approx((5, 0), abs=0.02)


@pytest.mark.parametrize(
    "spelling",
    [
        "19/12/2026 18:00:0{}",
        "12/19/2026 6:00:0{} PM",
        "19.12.2026 18:00:0{}",
        "19-12-26 18:00:0{}",
        "2026/12/19 18:00:0{}.000",
        "19-Dec-2026 18:00:0{}",
        '"Dec 19, 2026 18:00:0{}"',
        "2026-12-19 18:00:0{} UTC",
        "2026-12-19 19:00:0{}+01",
        "2026-12-19T12:30:0{}-05:30",
        "20261219T18000{}Z",
    ],
)
def test_dates_as_they_are_spelled(write, spelling):
    rows = "".join(f"{spelling.format(n)},a,{200 + 9 * n},0\n" for n in (1, 2))
    movement = load(write("t", "time,id,x,y\n" + rows))
    assert movement.start_ns == datetime(2026, 12, 19, 18, 0, 1, tzinfo=UTC).timestamp() * S
    assert movement.end_ns == S


def test_day_first_dates_and_minutes_with_seconds():
    dated, timed = load(TRACES / "gps.csv"), load(TRACES / "mmss.csv")
    assert (len(dated.tracks), dated.end_ns) == (2, S)
    assert (timed.start_ns, timed.end_ns) == (100 * S, S / 2)


def test_a_date_that_could_be_either_way_round_is_named(write):
    path = write("t", (TRACES / "gps.csv").read_text().replace("19/12", "03/04"))
    with pytest.warns(BeamcastWarning, match=r"03/04/2026.*mobility\.date_order"):
        april = load(path)
    assert april.start_ns - load(path, date_order="month-first").start_ns == 30 * 86_400 * S


def test_an_id_that_became_a_float_is_named():
    with pytest.warns(BeamcastWarning, match=r"'1' and '1\.0' both occur"):
        load(TRACES / "floatid.csv")


def test_ns2_variants(write):
    assert where(load(TRACES / "mobisim_ns2.tcl"), 6) == {"0": (60, 10), "1": (100, 10)}
    for name in ("eastbound.0", "-12#3_a"):
        text = f'$node_({name}) set X_ 5\n$ns_ at 1 "$node_({name}) setdest 25 0 10" # go\n'
        assert where(load(write("m", text)), 2) == {name: (15, 0)}
    # 40 m along and 30 m up, at 5 m/s along the slope.
    text = '$node_(0) set Z_ 10\n$ns_ at 0 "$node_(0) setdest 40 0 40 5"\n'
    assert where(load(write("m", text)), 5) == {"0": (20, 0)}


def test_unmarked_3d_from_bonnmotion(write):
    path = TRACES / "bonnmotion_3d_unmarked.movements"
    with pytest.warns(BeamcastWarning, match="ambiguous.*bonnmotion-3d"):
        load(path)
    assert where(load(path, format="bonnmotion-3d"), 10)["0"] == (200, 200)
    with pytest.warns(BeamcastWarning, match="read as 3D"):
        assert where(load(write("m", "0 1 2 9 10 7 2 9\n0 5 5 9 10 5 5 9\n")), 5)["0"] == (4, 2)


def test_sumos_tag_says_who_is_a_person(write):
    rows = "0;a;5;5;pedelec;vehicle\n0;b;9;9;commuter;person\n"
    path = write("t", "timestep_time;vehicle_id;x;y;vehicle_type;vehicle_tag\n" + rows)
    assert load(path).tracks.names == ["a"]


def test_a_type_name_that_tells_nothing_leaves_the_height_open(write):
    text = fcd({0: dict.fromkeys(("citybus", "heavy", "veh_passenger"), (200, 0))})
    for name in ("citybus", "heavy", "veh_passenger"):
        text = text.replace(f'id="{name}"', f'id="{name}" type="{name}"')
    tracks = load(write("t", text)).tracks
    expected = {"citybus": True, "heavy": None, "veh_passenger": False}
    assert (
        dict(zip(tracks.names, (kind.is_tall for kind in tracks.vehicle_types), strict=True))
        == expected
    )


def test_a_late_second_vehicle_is_named_with_the_way_to_start_there(cli):
    command = ["run", "highway", "--set=frames=5", "--trace", TRACES / "fcd_late_second.xml"]
    assert "second vehicle enters at 2 s" in (told := cli(*command).err)
    assert "mobility.start_s = 2" in told
    assert "second vehicle" not in cli(*command, "--set=mobility.start_s=2").err


@pytest.mark.parametrize("area", [[], ["--set=mobility.area_m=[0,-9,420,9]"]])
def test_the_default_source_does_not_change_with_the_frames(cli, write, area):
    """b is in the middle, but a stays longest."""
    ends = {"a": (200, 20), "b": (250, 3), "c": (300, 15)}
    rows = [f"{t},{n},{x + 10 * t},0\n" for n, (x, end) in ends.items() for t in range(end + 1)]
    command = ["check", "highway", "--trace", write("t", "t,id,x,y\n" + "".join(rows)), *area]
    for frames in ([], ["--set=frames=5"], ["--set=frames=100"]):
        assert "source a" in cli(*command, *frames).out


def test_positions_of_a_static_file(cli):
    command = ["positions", CASES / "scenarios/static.csv", "--set=mobility.model=static"]
    assert len(cli(*command).out.splitlines()) == 1 + 5
    assert json.loads(cli(*command, "--json").out)["nodes"] == 5
