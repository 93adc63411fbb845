import pytest

from tests.applications.conftest import chain, method, play  # noqa: F401
from tests.helpers import positions_csv


@pytest.fixture
def parked(run, write):
    """Nodes at these places in free space, with no fading and no stream."""

    def play_parked(places, keys):
        file = write("parked.csv", positions_csv(places))
        usual = {
            "mobility": {"model": "static", "file": str(file)},
            "channel": {"path_loss": "free-space", "fading": "none"},
            "radio.antennas": 1,
            "access.method": "csma",
            "stream.load": 0,
        }
        return run(usual, keys)

    return play_parked
