from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

from tests.helpers import fcd, positions_csv


@pytest.fixture
def placed(run, write):
    """Nodes at these places, on the grid and the channel of the reference runs.

    stays: for some, until which second they are there.
    """

    def play(places, keys=None, stays=None):
        mobility = {"model": "static", "file": str(write("places.csv", positions_csv(places)))}
        if stays:
            steps = {
                step / 100: {n: xy for n, xy in places.items() if step / 100 <= stays.get(n, 9)}
                for step in range(301)
            }
            mobility = {"model": "trace", "file": str(write("stays.xml", fcd(steps)))}
        channel = {"path_loss": "power-law", "exponent": 2.5, "reference_loss_db": 47.86}
        usual = {
            "duration_s": 2,
            "mobility": mobility,
            "channel": channel | {"fading": "none"},
            "radio.antennas": 1,
            "access.method": "sidelink",
            "sidelink": {"subchannel_prbs": 25, "mcs": 7, "emission": False},
            "stream.load": 0,
            "beacons": {"rate_hz": 10, "bytes": 300, "jitter_ms": 0},
        }
        return run(usual, keys)

    return play


@pytest.fixture
def scripted(placed):
    """Each node takes its (slot of 100, subchannel), or several, for 5 packets or its counter.

    Returns the run, and by node what each of its windows showed.
    """

    def play(places, resources, keys=None, stays=None, counters=None):
        seen = defaultdict(list)

        class Scripted:
            def select(self, window):
                names = ("slot", "subchannel", "rsrp_dbm", "power_dbm", "unheard", "left")
                names += ("threshold_dbm", "reservations", "now_slot", "position")
                seen[window.node].append(SimpleNamespace(**{n: getattr(window, n) for n in names}))
                wanted = np.reshape(resources[window.node], (-1, 2))
                at = [(window.slot % 100 == s) & (window.subchannel == c) for s, c in wanted]
                numbers = [own.argmax() for own in at]
                if np.ptp(window.slot[numbers]) > 31:
                    pytest.fail("the copies straddle the end of this node's window")
                return {"candidate": numbers, "counter": (counters or {}).get(window.node, 5)}

        return placed(places, {"sidelink.selection": Scripted} | (keys or {}), stays), seen

    return play
