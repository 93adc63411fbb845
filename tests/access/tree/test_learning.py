"""Options, a seeded generator and each frame's outcome; and classes that are given as objects."""

import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import emulator

SHORT = {"frames": 6}


class Random:
    """Each link takes a legal slot at random, on its first antenna."""

    seen = None

    def __init__(self, power=1.0):
        self.power = power

    def start(self, random):
        self.random = random

    def plan(self, links, channels, slots, threshold):
        slot = []
        for k, ends in enumerate(links):
            taken = {slot[j] for j in range(k) if set(links[j]) & set(ends)}
            slot.append(self.random.choice([s for s in range(slots) if s not in taken]))
        return slot, [[1, 0]] * len(links), [self.power] * len(links)

    def observe(self, outcome):
        if self.seen is not None:
            self.seen.append(outcome)


def test_a_scheduler_takes_options_repeats_and_is_told_what_is_logged(run, monkeypatch):
    monkeypatch.setattr(Random, "seen", told := [])
    keys = SHORT | {"scheduler.algorithm": Random, "scheduler.options": {"power": 0.5}}
    played = run("paper", keys)
    links = played.links
    assert links["planned_power_mw"].tolist() == pytest.approx([10**2.5 / 2] * len(links))
    assert [(o.frame, o.time_s) for o in told] == [
        *played.frames[["frame", "time_s"]].itertuples(False)
    ]
    assert [link for o in told for link in o.links] == [*zip(links["tx"], links["rx"], strict=True)]
    assert np.concatenate([o.outage for o in told]).tolist() == links["outage"].tolist()
    assert 10 * np.log10(np.concatenate([o.sinr for o in told])) == pytest.approx(links["sinr_db"])
    assert run("paper", keys).links.equals(links)
    assert not run("paper", keys | {"seed": 2}).links["slot"].equals(links["slot"])


def test_a_forwarding_rule_takes_options_and_is_told_of_each_try(run):
    told = []

    class Own:
        def __init__(self, wait_ms):
            self.own_ms = wait_ms

        def wait_ms(self, heard):
            return self.own_ms

        def observe(self, outcome):
            told.append(outcome)

    keys = {"access.method": "csma", "access.forwarding": Own, "access.options.wait_ms": 7}
    played = run("highway", SHORT | keys)
    tried = played.receptions.merge(played.transmissions[["transmission", "tx", "time_s"]])
    assert tried["time_s"][tried["tx"] != "0"].min() > 0.007
    assert [link for o in told for link in o.links] == [*zip(tried["tx"], tried["rx"], strict=True)]
    assert (~np.concatenate([o.outage for o in told])).tolist() == tried["decoded"].tolist()


def test_a_class_that_uses_the_optional_names_for_something_else_still_works(run):
    class Older(Random):
        start, random = 0.0, np.random.default_rng(1)

        def observe(self):
            raise AssertionError

    with pytest.warns(emulator.BeamcastWarning, match="`observe` is not called"):
        assert len(run("paper", SHORT | {"scheduler.algorithm": Older}).frames) == 6


def routing(make):
    class Own:
        def __init__(self, directed=False):
            self.directed = directed

        def start(self, random):
            self.random = random

        def tree(self, source, positions, gain):
            graph = nx.complete_graph(positions)
            for one, other, edge in graph.edges(data=True):
                edge["weight"] = np.hypot(*np.subtract(positions[one], positions[other]))
            found = make(graph)
            return nx.bfs_tree(found, source) if self.directed else found

    return Own


@pytest.mark.parametrize("directed", [False, True])
def test_a_routing_may_return_a_graph(run, directed):
    keys = {
        "network.routing": routing(nx.minimum_spanning_tree),
        "network.options.directed": directed,
    }
    own, built_in = run("paper", SHORT | keys), run("paper", SHORT)
    assert set(own.tree(5).edges) == set(built_in.tree(5).edges)


def test_a_graph_with_a_loop_is_refused(run):
    with pytest.raises(emulator.InputError, match="invalid tree: it has a loop through"):
        run("paper", SHORT | {"network.routing": routing(lambda graph: graph)})


def test_options_merge_one_by_one_and_are_warned_of_where_no_class_takes_them(write):
    text = "application.options = { a = 1, b = 2 }\n"
    text += "variants.v.application.options = { b = 3, c = 4 }\n"
    scenario = emulator.load_scenario(write("s.toml", text), {"application.options.c": 5})
    varied = emulator.load_scenario(scenario, {"variant": "v"})
    assert varied.application.options == {"a": 1, "b": 3, "c": 5}
    with pytest.warns(emulator.BeamcastWarning, match="scheduler.options has an effect only if"):
        emulator.run({"extends": "paper", "frames": 1, "scheduler.options.a": 1})


def test_options_and_classes_are_swept_and_an_edited_class_is_noticed():
    def scaled(share):
        namespace = {}
        exec(f"def __init__(self, power): self.power = power * {share}", namespace)
        return type("Scaled", (Random,), {"__init__": namespace["__init__"]})

    over = {"scheduler.algorithm": [scaled(1), scaled(0.5)], "scheduler.options.power": [1, 0.5]}
    scenario = emulator.load_scenario("paper", SHORT)
    power_mw = emulator.sweep(scenario, "out", over=over, jobs=1).results["mean_power_mw"]
    assert power_mw[1] == power_mw[2] != power_mw[0]
    over["scheduler.algorithm"] = [scaled(1), scaled(0.5)]
    assert len(emulator.sweep(scenario, "out", over=over, jobs=1).results) == 4
    over["scheduler.algorithm"] = [scaled(1), scaled(0.25)]
    with pytest.raises(emulator.InputError, match="Scaled_2 has changed"):
        emulator.sweep(scenario, "out", over=over, jobs=1)


SCRIPT = """
import sys
import numpy as np
import emulator
from emulator.experiments import parallel_runs

POWER = 0.5

class Mine:
    def plan(self, links, channels, slots, threshold):
        return [0] + [-1] * (len(links) - 1), np.eye(2)[[0] * len(links)], [POWER] * len(links)

parallel_runs.HELP_AFTER_S = 0
for number, named in enumerate((Mine, "__main__:Mine")):
    scenario = emulator.load_scenario("paper", {"frames": 4, "scheduler.algorithm": named})
    alone = emulator.run(scenario).summary["mean_power_mw"]
    options = {"cluster": sys.argv[1]} if sys.argv[1:] else {"jobs": 2}
    assert emulator.sweep(scenario, seeds=2, **options).results["mean_power_mw"][0] == alone
    compared = emulator.compare(scenario, over={"seed": [2, 1]}, jobs=2)
    assert compared.runs["1"].summary["mean_power_mw"] == alone
"""


@pytest.mark.slow
def test_a_class_of_the_main_program_works_on_several_cores(write):
    subprocess.run([sys.executable, "-Wignore", "-c", SCRIPT], check=True)
