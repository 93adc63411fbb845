"""The package's metadata and the manual, against the code."""

import configparser
import re

from emulator.results.tables import COLUMNS, Cause
from emulator.scenario.messages import all_keys
from tests.helpers import ROOT


def page(name):
    return (ROOT / name).read_text("utf-8")


def test_every_package_is_listed_for_installation():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {
        ".".join(p.parent.relative_to(ROOT).parts) for p in ROOT.glob("emulator/**/__init__.py")
    }
    assert set(setup["options"]["packages"].split()) == found | {"emulator.bundled"}


def test_the_scenario_reference_has_exactly_the_schemas_keys():
    documented = re.findall(
        r"^\| `([a-z_.]+)` \|", page("docs/scenario.md").partition("## The run")[2], re.MULTILINE
    )
    assert set(documented) == set(all_keys())


def test_the_results_page_names_every_column_cause_and_figure(comparison):
    run = comparison.runs["ocsi"]
    names = {*(c for table in COLUMNS.values() for c in table), *Cause, *run.summary, *run.info}
    names |= {*run.events["kind"], *run.channels(0)}
    assert not {name for name in names if f"`{name}`" not in page("docs/results.md")}


def test_the_manuals_python_examples_run(capsys):
    for name in ("README.md", "docs/usage.md", "docs/results.md"):
        for example in re.findall(r"```python\n(.*?)```", page(name), re.DOTALL):
            exec(example, {})
            assert capsys.readouterr().out
