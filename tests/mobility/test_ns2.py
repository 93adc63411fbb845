import numpy as np
import pytest

from emulator import BeamcastWarning, InputError
from tests.helpers import S, load, where


def script(start, *commands):
    lines = [f"$node_(0) set X_ {start[0]}", f"$node_(0) set Y_ {start[1]}"]
    return "\n".join([*lines, *(f'$ns_ at {t} "$node_(0) {what}"' for t, what in commands), ""])


@pytest.mark.parametrize(
    ("start", "commands", "answers"),
    [
        ((40, 500), [(1, "setdest 500 200 0.62")], {101: (91.93, 466.13)}),
        ((0, 0), [(1, "setdest 0 10 1"), (6, "setdest 0 -10 1")], {6: (0, 5), 16: (0, -5)}),
        ((10, 0), [(1, "setdest 10 0 1")], {1: (10, 0), 50: (10, 0)}),
        ((0, 0), [(1, "setdest 0 10 1"), (5, "set X_ 3")], {3: (0, 2), 5: (3, 4), 9: (3, 4)}),
        ((0, 0), [(1, "setdest 0 10 1"), (4, "setdest 9 9 0")], {9: (0, 3)}),
        ((0, 0), [(1, "setdest 0 10 1")], {11: (0, 10), 99: (0, 10)}),
        (
            (0, 0),
            [(2, "set X_ 3"), (2, "set Y_ 4"), (2, "setdest 3 9 1")],
            {1.9: (0, 0), 3: (3, 5)},
        ),
        ((0, 0), [(0, "setdest 700 0 1e9"), (1, "setdest 700 9 1")], {0: (700, 0), 2: (700, 1)}),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_where_commands_lead(write, start, commands, answers, order):
    commands = sorted(commands, key=lambda command: order * command[0])
    movement = load(write("m", script(start, *commands)), span_s=200)
    for time_s, place in answers.items():
        assert where(movement, time_s)["0"] == pytest.approx(place, abs=0.005)
    assert movement.tracks.speed_percentile(100) <= 1.000001  # jumps have no speed; nothing is NaN


def test_a_move_to_where_it_is_has_no_speed(write):
    tracks = load(write("m", script((10, 0), (1, "setdest 10 0 1"))), span_s=5).tracks
    assert tracks.poses(np.array([0]), S).speed == 0


def test_starts_stand_anywhere_and_the_usual_noise_is_passed_over(write):
    text = (
        "# made by hand\r\nset god_ [God instance]\r\n$god_ set-dist 0 1 2\r\n"
        '$ns_ at 30 "$cbr_(7) start"\r\n'
        '$ns_ at 1.0e+0 "$node_(7) setdest 1.0e+2 0 10"; # go\r\n'
        '$ns_ at 2 "$god_ set-dist 0 1 1"\r\n$node_(7) set X_ 5\r\n$node_(7) set X_ 20;\r\n'
    )
    assert where(load(write("m", text)), 3) == {"7": (40, 0)}


def test_switches_and_activity_say_when_a_node_is_there(write):
    moves = [(0, "setdest 100 0 1")]
    switched = script((0, 0), *moves, (0, "switch OFF"), (2, "switch ON"), (5, "switch OFF"))
    activity = write("a", '$ns_ at 2 "$g(0) start"; # SUMO-ID: x\n$ns_ at 5 "$g(0) stop";\n')
    plain = write("plain", script((0, 0), *moves))
    for movement in (load(write("m", switched)), load(plain, activity_file=activity)):
        assert movement.start_ns == 2 * S
        assert [where(movement, t) for t in (1.9, 2, 4.5, 5)] == [
            {},
            {"0": (2, 0)},
            {"0": (4.5, 0)},
            {},
        ]
    with pytest.raises(InputError, match=r"as mobility\.activity_file"):
        load(activity)


def test_an_exported_file_without_its_activity_is_warned_of(write):
    one = script((5, 5), (9, "setdest 5 5 20"), (10, "setdest 25 5 20"))
    with pytest.warns(BeamcastWarning, match="activity_file"):
        load(write("m", "".join(one.replace("(0)", f"({n})") for n in range(3))))


def test_a_node_turns_within_a_second_and_not_over_its_whole_leg(write):
    text = script((0, 0), (0, "setdest 50 0 1"), (50, "setdest 50 50 1"))
    tracks = load(write("m", text)).tracks
    headings = [tracks.poses(np.array([0]), round(t * S)).heading[0] for t in (49, 50.5, 52)]
    assert np.degrees(headings) == pytest.approx([0, 45, 90])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('$ns_ at 1 "$node_(0) setdest 1 1 -2"', "the speed -2 is negative"),
        ('$ns_ at 1 "$node_(0) setdest 1 nan 2"', "'nan' is not a finite number"),
        ('$ns_ at 1 "$node_(0) setdest 1 1"', "no ns-2 movement command"),
        ('$ns_ at 1 "$node_(0) setdest 1 1 2', "cut short"),
        ("$node_(1) set X_", "cut short"),
    ],
)
def test_faults_name_their_line(write, line, message):
    with pytest.raises(InputError, match=f"m.tcl, line 3: .*{message}"):
        load(write("m.tcl", script((0, 0)) + line))


@pytest.mark.parametrize(
    "text",
    [
        "0 0 0 10 100 0 20 100 0 30 0 0\n5 7 7 8 7 1\n",
        "#3D\n0 0 0 9 10 100 0 9 20 100 0 9 30 0 0 9\n5 7 7 9 8 7 1 9\n",
    ],
)
def test_bonnmotion(write, text):
    movement = load(write("m", text))
    assert where(movement, 0) == {"0": (0, 0), "1": (7, 7)}
    assert where(movement, 25) == {"0": (50, 0), "1": (7, 1)}
    assert where(movement, 30.1) == {}
    with pytest.raises(InputError, match=r"line \d: \d numbers do not make waypoints"):
        load(write("cut", text[:-3]))
