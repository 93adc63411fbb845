"""What is timed."""

from typing import Any

import emulator

Keys = dict[str, Any]

FOUR_ANTENNAS: Keys = {"radio.antennas": 4, "stream.rate_bps_hz": 0.9, "frame.slots": 4}
TWO_ANTENNAS: Keys = {"radio.antennas": 2, "stream.rate_bps_hz": 0.5, "frame.slots": 5}
SCENARIOS: dict[str, Keys] = {"paper": FOUR_ANTENNAS, "highway": {"frame.slots": 4}}
ALGORITHMS = ("connectivity", "robust")


def at_papers_density(nodes: int) -> Keys:
    side_m = 25 * (nodes / 30) ** 0.5
    layout = {"mobility.nodes": nodes, "mobility.area_m": [side_m, side_m]}
    return {**FOUR_ANTENNAS, **layout, "network.max_degree": 4}


def frame_ms(run: emulator.Run) -> float:
    return float(1e3 * run.info["simulate_s"] / run.summary["frames"])
