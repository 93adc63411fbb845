"""The package's metadata, against the code."""

import configparser

from tests.helpers import ROOT


def test_every_package_is_listed_for_installation():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {
        ".".join(p.parent.relative_to(ROOT).parts) for p in ROOT.glob("emulator/**/__init__.py")
    }
    assert set(setup["options"]["packages"].split()) == found | {"emulator.bundled"}


def test_every_dependency_has_a_lower_bound():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    assert all(">=" in line for line in setup["options"]["install_requires"].split())
