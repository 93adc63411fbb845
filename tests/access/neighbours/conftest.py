import pytest

from tests.helpers import fcd, positions_csv


@pytest.fixture
def road(run):
    """A short `sensor-sharing`, in which about three vehicles have to share each slot."""

    def play(keys=None, **more):
        usual = {"variant": "neighbours", "duration_s": 1, "radio.rate_mbps": 6}
        usual |= {"mobility.nodes": 45, "mobility.length_m": 1500, "beacons.rate_hz": 40}
        usual |= {"frame.period_ms": 25, "neighbours.control_ms": 3}
        return run("sensor-sharing", usual | (keys or {}), **more)

    return play


@pytest.fixture
def placed(run, write):
    """Nodes at these places in free space, with no fading. stays: from and to which second."""

    def play(places, keys=None, stays=None):
        mobility = {"model": "static", "file": str(write("places.csv", positions_csv(places)))}
        if stays:
            steps = {
                tenth / 10: {
                    name: xy
                    for name, xy in places.items()
                    if stays.get(name, (0, 9))[0] <= tenth / 10 <= stays.get(name, (0, 9))[1]
                }
                for tenth in range(91)
            }
            mobility = {"model": "trace", "file": str(write("stays.xml", fcd(steps)))}
        usual = {
            "duration_s": 2,
            "mobility": mobility,
            "channel": {"path_loss": "free-space", "fading": "none"},
            "radio": {"antennas": 1, "coding": "802.11p"},
            "scheduler.algorithm": "neighbours",
            "csi": {"feedback": "positions", "cost": "airtime"},
            "stream.load": 0,
            "beacons": {"rate_hz": 10, "bytes": 1000, "range_m": 200},
        }
        return run(usual, keys)

    return play
