"""A run folder that is moved, or sent to somebody else."""

import json
import shutil
from pathlib import Path

import pytest

import emulator
from tests.helpers import ROOT, fcd

TRACE = fcd({t: {"a": (200 + t, 0), "b": (200 + t, 9)} for t in (0, 1)})
ROUTING = "class Star:\n    def tree(self, source, positions, gain):\n"
ROUTING += "        return [(source, node) for node in positions if node != source]\n"


def test_run_json_names_no_absolute_path(run, write, tmp_path):
    for result in (run("junction", {"frames": 2}), run("highway", None, write("t.xml", TRACE))):
        text = (result.path / "run.json").read_text()
        assert (str(ROOT) in text, str(tmp_path) in text) == (False, False)
        assert Path(result.info["scenario"]["mobility"]["file"]).is_file()


def test_a_folder_repeats_without_the_files_that_it_was_made_from(run, write):
    keys = {"network.routing": f"{write('mine/code/star.py', ROUTING)}:Star"}
    first = run("highway", keys, write("mine/t.xml", TRACE))
    links, sent = first.links, Path(shutil.move(first.path, "sent"))
    shutil.rmtree("mine")
    again = run(sent / "run.json")
    assert again.links.equals(links)
    assert run(Path(shutil.move(again.path, "sent on"), "run.json")).links.equals(links)


def test_a_large_input_is_not_copied_and_is_found_beside_the_folder(run, write, monkeypatch):
    monkeypatch.setattr("emulator.inputs.archive.MOST_COPIED_BYTES", 10)
    first = run("highway", None, write("mine/t.xml", TRACE))
    links, sent = first.links, Path(shutil.move(first.path, "sent"))
    assert not list(sent.rglob("t.xml"))
    assert run(sent / "run.json").links.equals(links)
    shutil.move("mine/t.xml", "sent/t.xml")
    assert run(sent / "run.json").links.equals(links)
    write("sent/t.xml", TRACE.replace("9", "8"))
    with pytest.raises(emulator.InputError, match=r"t\.xml is gone"):
        run(sent / "run.json")


def test_force_replaces_the_copies_unless_they_are_needed_or_edited(cli, write):
    command = ["run", "highway", "--trace", write("t.xml", TRACE), "--force", "-o"]
    assert [cli(*command, "o").code, cli(*command, "o").code] == [0, 0]
    Path("o").rename("moved")
    refused = cli("run", "moved/run.json", "--force", "-o", "moved")
    assert (refused.code, "holds this run's input" in refused.err) == (2, True)
    edited = write("moved/run-inputs/t.xml", "mine now")
    assert (cli(*command, "moved").code, edited.read_text()) == (2, "mine now")


def test_another_processor_is_warned_of(run):
    marker = run("paper", {"frames": 2}).path / "run.json"
    info = json.loads(marker.read_text())
    assert "kernels" in info["processor"]
    marker.write_text(json.dumps({**info, "processor": "Abacus"}))
    with pytest.warns(emulator.BeamcastWarning, match="another processor: Abacus"):
        run(marker)
