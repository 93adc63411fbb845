import pytest

import emulator
from tests.helpers import positions_csv

ODD_NAMES = ["</script><b>x", "[red]", "=1+1", "$a$ é", "-1", "@sum"]


@pytest.fixture(scope="session")
def odd_names(tmp_path_factory):
    """A run along a line of nodes whose names mean something to some program, with outages."""
    folder = tmp_path_factory.mktemp("odd")
    (folder / "nodes.csv").write_text(
        positions_csv({n: (6 * k, 0) for k, n in enumerate(ODD_NAMES)}), "utf-8"
    )
    keys = {"mobility.file": str(folder / "nodes.csv"), "network.source": "[red]", "frames": 12}
    return emulator.run(emulator.load_scenario("paper", {**keys, "name": "<i>odd"}), folder / "run")


@pytest.fixture(scope="session")
def small_sweep(tmp_path_factory):
    scenario = emulator.load_scenario("paper", {"frames": 4})
    over = {"frame.slots": [3, 5]}
    return emulator.sweep(scenario, tmp_path_factory.mktemp("sweep"), over=over, seeds=2, jobs=1)
