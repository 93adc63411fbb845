from itertools import count

import pytest

import emulator
from tests.helpers import fcd, positions_csv

CSMA = {"access.method": "csma"}
ON_DEMAND = {"frame.when": "on-demand"}
RELAY = {"scheduler.algorithm": "relay"}
METHODS = {
    "tree": {},
    "tree on demand": ON_DEMAND,
    "relay": RELAY,
    "relay on demand": RELAY | ON_DEMAND,
    "flooding": CSMA,
    "cbf": CSMA | {"access.forwarding": "cbf", "access.cbf_range_m": 100},
    "neighbours": {"scheduler.algorithm": "neighbours", "frame.period_ms": 20},
    "sidelink": {
        "access.method": "sidelink",
        "radio.coding": "nr",
        "sidelink.t2_ms": 20,
        "sidelink.mcs": 12,
    },
}


@pytest.fixture(params=METHODS)
def method(request):
    return METHODS[request.param]


@pytest.fixture
def chain(write):
    """Nodes a to e, 100 m apart with no fading. Each hears its neighbours, and nobody else."""
    static = write("chain.csv", positions_csv({n: (100 * k, 0) for k, n in enumerate("abcde")}))
    numbers = count()

    def scenario(application, keys=None, stays=None):
        """stays: for some nodes, the seconds between which they are there."""
        mobility = {"model": "static", "file": str(static)}
        if stays:
            steps = {
                step / 10: {
                    name: (100 * k, 0)
                    for k, name in enumerate("abcde")
                    if stays.get(name, (0, 9))[0] <= step / 10 <= stays.get(name, (0, 9))[1]
                }
                for step in range(31)
            }
            mobility = {"file": str(write(f"chain-{next(numbers)}.xml", fcd(steps)))}
        base = {
            "duration_s": 2,
            "mobility": mobility,
            "network.source": "a",
            "radio": {"antennas": 1, "max_power_dbm": 40, "noise_dbm": -95, "coding": "802.11p"},
            "channel": {"path_loss": "power-law", "exponent": 6, "fading": "none"},
            "frame": {"slots": 5, "duration_ms": 5, "period_ms": 20},
            "stream": {"load": 0, "message_bytes": 300},
            "application.class": application,
        }
        return emulator.load_scenario(base, keys)

    return scenario


@pytest.fixture
def play(chain, tmp_path):
    numbers = count()
    return lambda *given, **named: emulator.run(chain(*given, **named), f"run-{next(numbers)}")
