"""The manual against the product: examples run, links lead somewhere, and lists are whole."""

import gzip
import json
import re
import shlex
import tomllib

import pytest

import emulator
from emulator.cli.commands import app
from emulator.scenario.messages import all_keys
from emulator.storage.tables import EVENT_KINDS, Cause, all_columns
from reports.reference import with_measures
from tests.helpers import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("reports/*/README.md")),
]
BLOCK = re.compile(
    r"(?:Save this as `([\w.]+)`[^`]*)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE
)


def page(name):
    return (ROOT / name).read_text("utf-8")


@pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")
@pytest.mark.parametrize(
    "path",
    [p for p in PAGES if re.search("```(sh|python|toml)", p.read_text("utf-8"))],
    ids=lambda p: p.stem,
)
@pytest.mark.slow
def test_a_pages_examples_run_in_their_order(path, cli, write, capsys):
    """All but those that install, or need a cluster or sockets, which have checks of their own."""
    if path.stem == "applications":
        pytest.importorskip("libsumo")
    write("fcd.xml", gzip.decompress((ROOT / "scenarios/junction.fcd.xml.gz").read_bytes()))
    for file, language, text in BLOCK.findall(path.read_text("utf-8")):
        if file:
            write(file, text)
        elif language == "toml":
            assert tomllib.loads(text)
            assert emulator.load_scenario(write("example.toml", text)).name == "example"
        elif language == "python":
            exec(text, {})
            assert capsys.readouterr().out
        for line in text.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            if program == "beamcast" and not {"--cluster", "live"} & {*arguments}:
                if "--seeds" in arguments:
                    arguments[arguments.index("--seeds") + 1] = "1"
                shorter = ["--set", "frames=20"] * (
                    arguments[0] == "sweep" or "--trace" in arguments
                )
                done = cli(*arguments, *shorter)
                assert (done.code, bool(done.out)) == (0, True), f"{line}\n{done.err}"


@pytest.mark.parametrize("path", PAGES, ids=lambda p: str(p.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / file if file else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_scenario_reference_has_exactly_the_schemas_keys():
    reference = page("docs/scenario.md").partition("## The run")[2]
    assert set(re.findall(r"^\| `([\w.]+)` \|", reference, re.MULTILINE)) == set(all_keys())


def test_the_plain_defaults_in_the_scenario_reference_are_the_schemas():
    rows = re.findall(
        r"^\| `(?!mobility)(\w+\.\w+)` \| `?([-\w.]+)`? \|", page("docs/scenario.md"), re.MULTILINE
    )
    defaults = {key: emulator.Scenario().value(key) for key, _ in rows}
    stated = {
        key: text if isinstance(defaults[key], str) else json.loads(text)
        for key, text in rows
        if defaults[key] not in (None, ())
    }
    assert len(stated) > 25
    assert stated == {key: defaults[key] for key in stated}


def test_the_manual_names_every_command_and_public_name():
    commands = (command.callback.__name__ for command in app.registered_commands)
    assert not [name for name in commands if f"`{name}" not in page("docs/usage.md")]
    assert not [name for name in emulator.__all__ if f"`{name}" not in page("docs/python.md")]
    of_a_node = (name for name in vars(emulator.Node) if not name.startswith("_"))
    names = (*of_a_node, *emulator.Message._fields)
    assert not [name for name in names if f"`{name}" not in page("docs/applications.md")]


def test_each_page_can_be_reached_from_the_readme():
    lists = page("README.md") + page("docs/model.md").replace("(model/", "(docs/model/")
    assert not [path for path in PAGES[1:] if f"({path.relative_to(ROOT).as_posix()}" not in lists]


def test_the_results_page_names_every_column_cause_and_figure(comparison):
    run = comparison.runs["ocsi"]
    names = {*(c for table in all_columns().values() for c in table), *Cause, *EVENT_KINDS}
    names |= {*run.summary, *run.info, *run.channels(0)}
    assert not {name for name in names if f"`{name}`" not in page("docs/results.md")}


def test_the_reference_of_the_measures_follows_from_their_declarations():
    assert with_measures(page("docs/results.md")) == page("docs/results.md"), "run make reference"


def test_the_architecture_page_names_every_package_and_only_files_that_exist():
    text = page("docs/architecture.md")
    assert not [p for p in ROOT.glob("emulator/*/__init__.py") if f"`{p.parent.name}/`" not in text]
    assert not [
        name
        for name in re.findall(r"`([\w/]+\.py)`", text)
        if not (ROOT / "emulator" / name).exists()
    ]
