import re

import pytest

import emulator
from emulator.experiments.points import packed_files, places_on_worker, run_point_elsewhere
from tests.helpers import ROOT

PAGE = (ROOT / "docs/reference/own-algorithms.md").read_text("utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
SCENARIO = """
extends = "paper"
frames = 5
scheduler = { algorithm = "mine:Spread" }
network = { routing = "mine:Strongest" }
"""


@pytest.mark.slow
def test_they_work_in_a_comparison_and_a_sweep_and_on_a_worker(write):
    code, file = write("study/mine.py", EXAMPLE), write("study/s.toml", SCENARIO)
    runs = emulator.compare(file, "compared").runs
    links = runs["ocsi"].links
    assert links["planned_power_mw"].eq(10**2.5).all()
    assert links.groupby(["frame", "tx"]).size().max() == 2
    assert str(code) in runs["ocsi"].info["inputs"]

    rows = emulator.sweep(file, "swept", over={"csi.mode": list(runs)}, jobs=2).results
    assert rows["mean_power_mw"].tolist() == [run.summary["mean_power_mw"] for run in runs.values()]
    scenario = emulator.load_scenario(file)
    places = places_on_worker(scenario)
    packed = {
        str(file): (places[file], data) for file, data in packed_files(scenario, places).items()
    }
    code.write_text("raise SystemExit\n")
    assert (
        run_point_elsewhere(scenario, packed, emulator.__version__).summary == runs["ocsi"].summary
    )
    with pytest.raises(emulator.InputError, match="has changed"):
        emulator.sweep(file, "swept", over={"csi.mode": list(runs)})


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("slot = [0] * len(links)", "collide at a node in slot 0"),
        ("power[3] = 1.5", "a power of 1.5 times the maximum"),
        ("power[3] = np.nan", "a power of nan"),
        ("beam[3] = 2 * beam[3]", "a beam of norm 2,"),
        ("slot[3] = 5", "has slot 5"),
        ("power = power[1:]", "must be (L,), (L, M), (L,)"),
        ("return None", "must be slot"),
        ("channels(9)", "channels of slot 9"),
    ],
)
def test_an_invalid_plan_is_refused_and_the_frames_before_it_are_kept(cli, write, fault, reason):
    write(
        "mine.py",
        EXAMPLE
        + f"""
class Faulty(Spread):
    calls = 0

    def plan(self, links, channels, slots, threshold):
        slot, beam, power = super().plan(links, channels, slots, threshold)
        self.calls += 1
        if self.calls == 3:
            {fault}
        return slot, beam, power
""",
    )
    result = cli("run", "paper", "--set=scheduler.algorithm=mine:Faulty", "-o", "out", "-q")
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert "frame 2: scheduler.algorithm = 'mine.py:Faulty'" in result.err
    assert reason in result.err
    stored = emulator.open_results("out")
    assert (stored.info["status"], len(stored.frames)) == ("interrupted", 2)


@pytest.mark.parametrize(
    ("links", "reason"),
    [
        ("[('0', 'z')]", "'z' is not one of"),
        ("[('0', '1'), ('0', '2'), ('2', '1')]", "'1' has two parents"),
        ("[('1', '2'), ('2', '1')]", "no path leads from the source to '1'"),
        ("7", "pairs of ids"),
    ],
)
def test_an_invalid_tree_is_refused(cli, write, links, reason):
    write("mine.py", f"class Tree:\n    def tree(self, *_):\n        return {links}\n")
    result = cli("check", "paper", "--set=network.routing=mine:Tree")
    assert result.code == 2
    assert reason in result.err


def test_a_tree_that_leaves_nodes_out_is_not_connected(run, write):
    write("mine.py", "class Tree:\n    def tree(self, *_):\n        return [('0', '15')]\n")
    result = run("paper", {"frames": 3, "network.routing": "mine:Tree"})
    assert (result.summary["connectivity"], set(result.frames["unreached"])) == (0, {28})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("robus", "Did you mean 'robust'?"),
        ("nowhere:Spread", "Put nowhere.py beside the scenario"),
        ("gone.py:Spread", "no such file"),
        ("mine:Sprad", "Did you mean 'Spread'?"),
        ("mine:Strongest", "needs a method `plan(links, channels, slots, threshold)`"),
    ],
)
def test_a_class_that_cannot_be_used(cli, write, name, message):
    write("mine.py", EXAMPLE)
    result = cli("check", "paper", f"--set=scheduler.algorithm={name}")
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize("keys", [{"scheduler.algorithm": "mine:Last"}, {"frame.slots": "auto"}])
def test_an_adaptive_tree_keeps_latency_bounded_whatever_the_order_of_slots(run, write, keys):
    last = """
class Last(Spread):
    def plan(self, links, channels, slots, threshold):
        slot, beam, power = super().plan(links, channels, slots, threshold)
        return [slots - 1 - s for s in slot], np.array(beam, np.complex64), power
"""
    write("mine.py", EXAMPLE + last)
    small = {"mobility.nodes": 7, "frames": 200, "stream.rate_bps_hz": 0.002}
    small |= {"network.routing": "adaptive", "scheduler.algorithm": "robust"}
    deliveries = run("paper", {**small, **keys}).deliveries
    assert (deliveries["received_s"] - deliveries["created_s"]).max() <= 0.06 + 1e-9
