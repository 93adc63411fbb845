"""One vehicle warns all others: trees, relays and 802.11p broadcast."""

import json
from typing import Any, NamedTuple

from emulator import load_scenario
from reports.temporary_run import temporary_run
from reports.versus.tuning import POWERS_DBM, SEEDS, TUNING_SEED, Axes, Keys, climb, remembering

Row = dict[str, Any]

PACKETS, TREE_PACKETS, TUNING_PACKETS = 20, 10, 30
LEAST_S = 1.0  # so that a queue has time to grow
_SHARED = (
    *("radio.antennas", "radio.coding", "stream.message_bytes", "stream.period_ms"),
    *("stream.deadline_ms", "stream.retries", "frame.when", "frame.duration_ms"),
    *("frame.period_ms", "frame.slots", "network.metric", "network.rebuild_ms"),
)
WARNINGS: Keys = {key: load_scenario("versus").value(key) for key in _SHARED}


class Case(NamedTuple):
    scenario: str
    keys: Keys


BASE = "3 km of highway"
CASES = {
    BASE: Case("versus", {}),
    "0.5 km": Case("versus", {"mobility.length_m": 500, "mobility.nodes": 10}),
    "6 km": Case("versus", {"mobility.length_m": 6000, "mobility.nodes": 120}),
    "5 vehicles per km": Case("versus", {"mobility.nodes": 15}),
    "40 vehicles per km": Case("versus", {"mobility.nodes": 120}),
    "100 warnings per second": Case("versus", {"stream.period_ms": 10}),
    "1,000 bytes": Case("versus", {"stream.message_bytes": 1000, "frame.duration_ms": 7.5}),
    "1 antenna": Case("versus", {"radio.antennas": 1}),
    "4 antennas": Case("versus", {"radio.antennas": 4}),
    "town": Case("urban", {}),
    "SUMO junction": Case("junction", {}),
}

_TREE: Keys = {"scheduler.algorithm": "robust"}
_RELAY: Keys = {"scheduler.algorithm": "relay", "frame.slots": "auto"}
_POSITIONS: Keys = {"csi.cost": "airtime", "csi.feedback": "positions"}
CONTENDER = "relays, reporting positions at 1 Hz"  # the only one that is played in every case
SCHEDULED: dict[str, Keys] = {
    "the paper's tree, OCSI, free control": {"csi.mode": "ocsi"},
    "the paper's tree, GPCSI, free control": {"csi.mode": "gpcsi"},
    "robust tree, free control": _TREE,
    "robust tree, reporting positions": {**_TREE, **_POSITIONS, "csi.period_ms": 100},
    "relays, free control": _RELAY,
    "relays, reporting gains": {**_RELAY, **_POSITIONS, "csi.feedback": "gains"},
    "relays, reporting positions": {**_RELAY, **_POSITIONS},
    CONTENDER: {**_RELAY, **_POSITIONS, "csi.period_ms": 1000},
}
_RADIO: Axes = {"radio.rate_mbps": (3, 6, 12, 18, 27), "radio.max_power_dbm": POWERS_DBM}
# By name: the forwarding rule, where the search starts, and what else it may change
BROADCAST: dict[str, tuple[str, Keys, Axes]] = {
    "one broadcast": ("single-hop", {"radio.rate_mbps": 3}, {}),
    "flooding": (
        "flooding",
        {"radio.rate_mbps": 12, "access.jitter_ms": 1},
        {"access.jitter_ms": (0.3, 1, 3, 10)},
    ),
    "CBF": (
        "cbf",
        {"radio.rate_mbps": 3, "access.cbf_range_m": 600},
        {"access.cbf_range_m": (150, 300, 600, 1000, 2000)},
    ),
}
AIMS = {"latency": "latency_ms", "energy": "energy_mj"}


def play(case: str, method: Keys, packets: int, seed: int) -> Row:
    """Airtime and energy include control where it is paid for. It is sent at full power."""
    keys = {**WARNINGS, **CASES[case].keys, **method, "seed": seed}
    keys["duration_s"] = max(LEAST_S, packets * keys["stream.period_ms"] / 1e3)
    with temporary_run(CASES[case].scenario, keys) as run:
        summary, packets = run.summary, run.deliveries["packet"].nunique()
        power_w = 10 ** (run.info["scenario"]["radio"]["max_power_dbm"] / 10) / 1e3
    control_ms = summary["control_airtime_per_packet_ms"] or 0
    paid_ms = control_ms if keys.get("csi.cost") == "airtime" else 0
    return {
        "seed": seed,
        "packets": packets,
        "all_reached": summary["all_reached"],
        "delivery": summary["delivery_ratio"],
        "latency_ms": summary["latency_mean_ms"],
        "airtime_ms": summary["airtime_per_packet_ms"] + paid_ms,
        "energy_mj": summary["energy_per_packet_mj"] + paid_ms * power_w,
        "control_ms": control_ms,
        "control_bits": (summary["control_bits_per_frame"] or 0) * summary["frames"] / packets,
    }


def scheduled(case: str, method: str) -> list[Row]:
    packets, names = TREE_PACKETS if "tree" in method else PACKETS, {"case": case, "method": method}
    return [names | play(case, SCHEDULED[method], packets, seed) for seed in SEEDS]


def broadcast(case: str, method: str) -> list[Row]:
    """For each aim, the settings that reach all most often, and of those the best for the aim."""
    rule, start, own_axes = BROADCAST[method]
    fixed, best = (
        {"access.method": "csma", "access.forwarding": rule},
        start | {"radio.max_power_dbm": 23},
    )
    trial = remembering(lambda keys: play(case, fixed | keys, TUNING_PACKETS, TUNING_SEED))
    measured = remembering(lambda keys: [play(case, fixed | keys, PACKETS, s) for s in SEEDS])
    rows = []
    for aim, column in AIMS.items():

        def merit(keys: Keys, column: str = column) -> tuple[float, float, float]:
            row = trial(keys)
            delivery = 1.0 if row["all_reached"] == 1 else row["delivery"]
            return row["all_reached"], delivery, -(row[column] or 0)

        best = climb(best, {**_RADIO, **own_axes}, merit)
        names = {"case": case, "method": f"{method}, for {aim}", "settings": json.dumps(best)}
        rows += [names | row for row in measured(best)]
    return rows
