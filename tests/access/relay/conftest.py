import pytest

import emulator
from tests.helpers import positions_csv

# The SNR at full power is (10 m / d)^4 at each antenna, and T = 2^(Ns / 4) - 1.
LINE = {
    "mobility.model": "static",
    "network.source": "0",
    "channel.path_loss": "power-law",
    "channel.fading": "block",
    "csi.delay_ms": 0,
    "frame.duration_ms": 10,
    "radio.noise_dbm": 0,
    "scheduler.algorithm": "relay",
    "radio.antennas": 1,
    "radio.max_power_dbm": 40,
    "channel.exponent": 4,
    "stream.rate_bps_hz": 0.25,
    "frame.slots": 4,
    "frames": 1,
}


@pytest.fixture
def on_line(run, write):
    """Nodes 0, 1, ... at these x."""

    def play(xs, **keys):
        file = write("line.csv", positions_csv({n: (x, 0) for n, x in enumerate(xs)}))
        typed = {key.replace("__", "."): value for key, value in keys.items()}
        return run(
            emulator.load_scenario(emulator.Scenario(), {**LINE, "mobility.file": file}), typed
        )

    return play
