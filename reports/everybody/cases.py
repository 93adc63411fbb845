"""What is compared, and where."""

from typing import Any

Keys = dict[str, Any]

SCENARIO = "sensor-sharing"
SEEDS, TUNING_SEED = (101, 102, 103), 100
ANTENNAS = (1, 2, 4)
RATES_MBPS = (3, 4.5, 6, 9, 12, 18, 24)
TRACE = "SUMO, A10"

PLACES: dict[str, Keys] = {
    "highway, 2 km": {},
    "highway, 3.3 km": {"mobility.nodes": 330, "mobility.length_m": 3300, "duration_s": 6},
    "town": {"mobility.model": "grid", "mobility.nodes": 200, "duration_s": 6},
    TRACE: {"duration_s": 39},
}
PLANNED: Keys = {"variant": "neighbours"}
# Each gets the rate at which it misses fewest, on another seed.
BASELINES: dict[str, Keys] = {
    "802.11p": {"variant": "csma"},
    "random slots": {**PLANNED, "neighbours.planner": "random"},
    "by position": {"variant": "by-position"},
}
# Each is one change to the planned run on 2 km, at the rate that this has chosen.
PARTS: dict[str, Keys] = {
    "without beams": {"neighbours.beams": False},
    "without power control": {"neighbours.power_control": False},
    "without looking ahead": {"neighbours.look_ahead_s": 0},
    "newcomers do not listen": {"neighbours.newcomers": "random"},
    "one sender decoded in a slot": {"neighbours.decodes": "one"},
    "reports of gains": {"csi.feedback": "gains"},
    "reports of gains, control free": {"csi.feedback": "gains", "csi.cost": "free"},
    "two subchannels, at their own rate": {"neighbours.subchannels": 2, "radio.rate_mbps": "auto"},
    "LPCSI": {"csi.mode": "lpcsi"},
    "GPCSI": {"csi.mode": "gpcsi"},
}
