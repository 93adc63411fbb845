"""What is compared, and where."""

from itertools import product
from typing import Any, NamedTuple

from emulator import load_scenario

Keys = dict[str, Any]

TUNING_SEED, SEED = 11, 12
_VERSUS = load_scenario("versus")
_SHARED = (
    *("radio.antennas", "radio.coding", "stream.message_bytes", "stream.period_ms"),
    *("stream.deadline_ms", "stream.retries", "frame.when", "frame.duration_ms"),
    *("frame.period_ms", "frame.slots", "network.metric", "network.rebuild_ms"),
)
WARNINGS: Keys = {key: _VERSUS.value(key) for key in _SHARED}


class Case(NamedTuple):
    scenario: str
    keys: Keys


def _road(length_m: int = 3000, nodes: int = 60) -> Case:
    return Case("versus", {"mobility.length_m": length_m, "mobility.nodes": nodes})


CASES = {
    "versus": _road(),
    "0.5 km": _road(500, 10),
    "1.5 km": _road(1500, 30),
    "6 km": _road(6000, 120),
    "5 a km": _road(nodes=15),
    "40 a km": _road(nodes=120),
    "1 Hz": Case("versus", {"stream.period_ms": 1000}),
    "100 Hz": Case("versus", {"stream.period_ms": 10}),
    "1 antenna": Case("versus", {"radio.antennas": 1}),
    "4 antennas": Case("versus", {"radio.antennas": 4}),
    "beacons": Case("versus", {"beacons.rate_hz": 10}),
    "town": Case("urban", {}),
    "SUMO junction": Case("junction", {}),
}
# For each axis of the figure: its values, and the case that has each.
AXES: dict[str, dict[float, str]] = {
    "Length of road (km)": {0.5: "0.5 km", 1.5: "1.5 km", 3: "versus", 6: "6 km"},
    "Vehicles a km": {5: "5 a km", 20: "versus", 40: "40 a km"},
    "Warnings a second": {1: "1 Hz", 10: "versus", 100: "100 Hz"},
    "Antennas": {1: "1 antenna", 2: "versus", 4: "4 antennas"},
    "Beacons a second": {0: "versus", 10: "beacons"},
}

_TREE: Keys = {"scheduler.algorithm": "robust"}
_RELAY: Keys = {"scheduler.algorithm": "relay", "frame.slots": "auto"}
_POSITIONS: Keys = {"csi.cost": "airtime", "csi.feedback": "positions"}
SCHEDULED: dict[str, Keys] = {
    "tree, control free": _TREE,
    "tree, positions paid": {**_TREE, **_POSITIONS, "csi.period_ms": 100},
    "relay, control free": _RELAY,
    "relay, gains paid": {**_RELAY, **_POSITIONS, "csi.feedback": "gains"},
    "relay, positions paid": {**_RELAY, **_POSITIONS},
    "relay, positions paid at 1 Hz": {**_RELAY, **_POSITIONS, "csi.period_ms": 1000},
}


def _settings(rule: str, rates: tuple[int, ...], **others: tuple[float, ...]) -> list[Keys]:
    axes = {"radio.rate_mbps": rates, **{f"access.{key}": values for key, values in others.items()}}
    return [
        {"access.method": "csma", "access.forwarding": rule, **dict(zip(axes, values, strict=True))}
        for values in product(*axes.values())
    ]


# Each with the settings that its best is chosen from.
BROADCAST: dict[str, list[Keys]] = {
    "one broadcast": _settings("single-hop", (3, 6, 12)),
    "flooding": _settings("flooding", (3, 6, 12, 18, 27), jitter_ms=(0.3, 1, 3, 10)),
    "CBF": _settings("cbf", (3, 6, 12), cbf_range_m=(150, 300, 600, 1000, 2000)),
}
METHODS = [*SCHEDULED, *BROADCAST]

# Where `relay` is asked to reach everybody within one frame.
WITHIN_A_FRAME = {
    "`highway`": Case("highway", {}),
    "`urban`": Case("urban", {}),
    "`highway` on a SUMO trace of a motorway junction": Case("highway", {"trace": True}),
    "`highway`, 4 km, 60 vehicles": Case("highway", _road(4000).keys),
    "`paper`": Case("paper", {}),
    "`paper`, M = 1, C = 0.1": Case("paper", {"radio.antennas": 1, "stream.rate_bps_hz": 0.1}),
}
