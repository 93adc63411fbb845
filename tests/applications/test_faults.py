"""What an application may not do, what it logs, and what becomes of its faults."""

import re

import numpy as np
import pandas as pd
import pytest

import emulator
from emulator.storage import writer

MINE = """\
class Warner:
    def __init__(self, node, after_s=0.5):
        self.node = node
        if node.id == "a":
            node.after(after_s, lambda: node.send(b"x"))

    def on_message(self, message):
        self.node.log(got=message.origin)
        if self.node.id == "c":
            return 1 / 0
"""


@pytest.mark.slow
def test_an_exception_names_the_file_line_node_and_time_and_keeps_the_results(chain, write, method):
    file = write("mine.py", MINE)
    with pytest.raises(emulator.InputError) as caught:
        emulator.run(chain("mine:Warner", method), "out")
    run = emulator.open_results("out")
    time_s = run.table("deliveries", node="c")["received_s"].item()
    assert str(caught.value) == (
        f"{file}, line 10, on node 'c' at {time_s} s: ZeroDivisionError: division by zero"
    )
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert run.application["node"].tolist() == ["b", "c"]
    assert run.info["status"] == "interrupted"
    assert 0.5 <= run.frames["time_s"].max() <= time_s


def test_the_command_line_gives_one_message_and_the_run_can_be_inspected(cli, write):
    write("mine.py", MINE.replace('"a"', '"0"').replace('"c"', '"3"'))
    done = cli("run", "highway", "--set", "application.class=mine:Warner", "-o", "out", "-q")
    assert done.code == 2
    assert re.fullmatch(
        r"error: .*line 10, on node '3' .* zero\. \d+ frames are stored in out\.\n", done.err
    )
    assert "Incomplete" in cli("inspect", "out").out
    assert cli("report", "out").code == 0


def doing(act):
    class Own:
        def __init__(self, node):
            if node.id == "b":
                node.after(0.1, lambda: act(node))

    return Own


def again(node, seconds):
    node.after(seconds, lambda: again(node, seconds))


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda n: n.send(bytes(301)), "301 bytes is more than the limit of 300.*message_bytes"),
        (lambda n: n.send("hi"), r"takes bytes, not str.*encode"),
        (lambda n: n.send(5), "takes bytes, not int"),
        (lambda n: again(n, 0), "timers never let time pass. The limit is 10000"),
        (lambda n: again(n, 1e-9), "timers never let time pass"),
        (lambda n: [n.after(1, print) for _ in range(100_001)], "limit of 100000 timers waiting"),
        (lambda n: n.after(-1, print), "after.seconds. takes a number from 0"),
        (lambda n: n.after(float("nan"), print), "not nan"),
        (lambda n: n.after(1, None), "takes a function"),
        (lambda n: n.log(time_s=1), "gets `time_s` by itself"),
        (lambda n: n.log(a={}), "a={} cannot be stored"),
        (lambda n: n.log(a=2**64), "cannot be stored"),
        (lambda n: (n.log(a=1), n.log(a="x")), "`a` holds numbers, so it cannot take text"),
        (lambda n: [n.log(**{f"c{k}": 1}) for k in range(999)], "limit of 1000"),
        (lambda n: n.vehicle, "node.vehicle needs .*mobility.live = true"),
        (lambda n: n.sumo, "node.sumo needs"),
        (lambda n: exit(3), "SystemExit: 3"),
    ],
)
def test_what_may_not_be_done_is_refused_by_name_at_the_users_line(play, act, words):
    with pytest.raises(
        emulator.InputError, match=rf"test_faults.py, line \d+, on node 'b'.*{words}"
    ):
        play(doing(act), {"frames": 10})


def test_the_size_limit_under_csma_is_that_of_a_frame(play):
    keys = {"access.method": "csma"}
    assert play(doing(lambda n: n.send(bytes(2304))), keys).summary["delivered"] == 4
    with pytest.raises(emulator.InputError, match="2305 bytes is more than the limit of 2304"):
        play(doing(lambda n: n.send(bytes(2305))), keys)


class NoNode:
    pass


class Needy:
    def __init__(self, node, speed_mps):
        pass


class Deaf:
    def __init__(self, node):
        pass

    def on_message(self):
        pass


@pytest.mark.parametrize(
    ("own", "keys", "words"),
    [
        ("Warner", {}, "must name a file and a class"),
        ("absent:Warner", {}, "Put absent.py beside the scenario"),
        (NoNode, {}, r"needs `__init__\(self, node\)`"),
        (Needy, {}, "set application.options.speed_mps"),
        (Needy, {"application.options.speed": 1}, "no option 'speed'.*Did you mean 'speed_mps'"),
        (Needy, {"application.options.speed_mps": np.inf}, "could not be stored"),
        (Deaf, {}, r"needs a method `on_message\(message\)`"),
    ],
)
def test_a_class_that_cannot_run_is_refused_before_the_run(chain, tmp_path, own, keys, words):
    with pytest.raises(emulator.InputError, match=words):
        emulator.run(chain(own, keys), "out")
    assert not (tmp_path / "out").exists()


def test_a_misspelt_method_is_warned_of(play):
    class Own(Needy):
        def on_mesage(self, message):
            pass

    with pytest.warns(emulator.BeamcastWarning, match="`on_mesage`.*Is it `on_message`"):
        play(Own, {"application.options.speed_mps": 1, "frames": 1})


def test_each_node_has_its_own_copy_of_the_options(play):
    class Own:
        def __init__(self, node, seen):
            seen.append(node.id)
            node.log(seen=len(seen))

    run = play(Own, {"application.options.seen": [], "frames": 1})
    assert run.application["seen"].tolist() == [1] * 5
    assert run.info["scenario"]["application"]["options"] == {"seen": []}


def test_columns_may_come_late_and_plain_pandas_reads_them_all(play, method, monkeypatch):
    class Own:
        def __init__(self, node):
            if node.id == "a":
                node.log(count=np.int64(1), late=None)
                node.after(0.5, lambda: node.log(count=1.5, ok=np.True_))
                node.after(1.0, lambda: node.log(late="é", xy=(1, 2.5), **{"=a,b": b"\0"}))

    monkeypatch.setattr(writer, "PART_EVERY_S", 0.02)
    monkeypatch.setattr(writer, "VALUES_PER_PART", 0)
    run = play(Own, method | {"frame.period_ms": 250})
    assert len(list((run.path / "application.parquet").iterdir())) > 4
    log = pd.read_parquet(run.path / "application.parquet")
    pd.testing.assert_frame_equal(log, run.application)
    assert list(log) == ["time_s", "node", "count", "late", "ok", "xy", "=a,b"]
    assert log["count"].dropna().tolist() == [1, 1.5]
    assert [log["ok"][1], log["late"][2], *log["xy"][2], log["=a,b"][2]] == [
        True,
        "é",
        1,
        2.5,
        b"\0",
    ]
    emulator.export(run, "csv", format="csv")
    assert list(pd.read_csv("csv/application.csv"))[-2:] == ["xy", "'=a,b"]


def test_timers_end_with_their_node(play):
    class Own:
        def __init__(self, node):
            node.after(1.5, lambda: node.log())

    assert play(Own, stays={"e": (0, 1)}).application["node"].tolist() == [*"abcd"]
