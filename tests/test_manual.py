"""The manual against the product: examples run, links lead somewhere, and lists are whole."""

import gzip
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import emulator
from emulator.cli.commands import app
from emulator.scenario.messages import all_keys
from emulator.storage.tables import EVENT_KINDS, Cause, all_columns
from reports import reference
from reports.recipes import BLOCK
from tests.helpers import ROOT

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("reports/*/README.md")),
]
MOST_WORDS = 28_600


def page(name):
    return (ROOT / name).read_text("utf-8")


def shortened(arguments):
    """Options that make a long example quick."""
    if arguments[0] not in ("sweep", "capacity") and "--trace" not in arguments:
        return []
    if "sensor-sharing" in arguments:
        return ["--set", "duration_s=0.5", "--set", "measures.warm_up_s=0"]
    return ["--set", "frames=20"]


@pytest.mark.filterwarnings("ignore::emulator.BeamcastWarning")
@pytest.mark.parametrize(
    "path",
    [p for p in PAGES if re.search("```(sh|python|toml)", p.read_text("utf-8"))],
    ids=lambda p: p.stem,
)
@pytest.mark.slow
def test_a_pages_examples_run_in_their_order(path, cli, write, capsys):
    """All but those that install, or need a cluster or sockets, which have checks of their own."""
    if path.stem == "braking":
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
                shorter = shortened(arguments)
                done = cli(*arguments, *shorter)
                assert (done.code, bool(done.out)) == (0, True), f"{line}\n{done.err}"
    if path.parent.name == "recipes":
        assert Path(f"{path.stem}.png").exists()


@pytest.mark.parametrize("path", PAGES, ids=lambda p: str(p.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(path):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
        target = path.parent / file if file else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_scenario_reference_explains_exactly_the_schemas_keys():
    rows = re.findall(
        r"^\| `([\w.]+)` \|.*[^| ] \|$", page("docs/reference/scenario.md"), re.MULTILINE
    )
    assert {"extends", *rows} == set(all_keys())


def test_the_manual_stays_short():
    assert sum(len(page(path).split()) for path in ROOT.glob("docs/**/*.md")) <= MOST_WORDS


def test_the_manual_names_every_command_and_public_name():
    commands = (command.callback.__name__ for command in app.registered_commands)
    assert not [name for name in commands if f"`{name}" not in page("docs/reference/commands.md")]
    assert not [
        name for name in emulator.__all__ if f"`{name}" not in page("docs/reference/python.md")
    ]
    of_a_node = (name for name in vars(emulator.Node) if not name.startswith("_"))
    names = (*of_a_node, *emulator.Message._fields)
    assert not [name for name in names if f"`{name}" not in page("docs/reference/applications.md")]


def test_each_page_can_be_reached_from_the_readme():
    lists = page("README.md")
    assert not [path for path in PAGES[1:] if f"({path.relative_to(ROOT).as_posix()}" not in lists]


def test_the_results_page_names_every_column_cause_and_figure(comparison):
    run = comparison.runs["ocsi"]
    names = {*(c for table in all_columns().values() for c in table), *Cause, *EVENT_KINDS}
    names |= {*run.summary, *run.info, *run.channels(0)}
    text = page("docs/reference/results.md")
    assert not {name for name in names if f"`{name.removesuffix('_ci')}`" not in text}


@pytest.mark.parametrize("path", reference.PAGES, ids=lambda path: path.stem)
def test_the_tables_of_keys_and_measures_follow_from_their_declarations(path):
    assert reference.PAGES[path](page(path)) == page(path), "run make reference"


def test_the_architecture_page_names_every_package_and_only_files_that_exist():
    text = page("docs/architecture.md")
    assert not [p for p in ROOT.glob("emulator/*/__init__.py") if f"`{p.parent.name}/`" not in text]
    assert not [
        name
        for name in re.findall(r"`([\w/]+\.py)`", text)
        if not (ROOT / "emulator" / name).exists()
    ]
