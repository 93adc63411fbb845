import pytest

import emulator
from reports.ns3.ours import RADIOS
from tests.helpers import positions_csv


@pytest.fixture
def on_line(run, write):
    """Nodes 0, 1, ... at these x, with ns-3's radios: they decode to 370 m and sense to 430 m."""

    def play(xs, **keys):
        file = write("line.csv", positions_csv({n: (x, 0) for n, x in enumerate(xs)}))
        own = {"mobility.model": "static", "mobility.file": file, "channel.fading": "none"}
        typed = {key.replace("__", "."): value for key, value in keys.items()}
        return run(emulator.Scenario(), {**RADIOS, **own, "frames": 1, **typed})

    return play
