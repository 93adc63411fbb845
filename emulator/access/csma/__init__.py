"""Contention, as in 802.11p: the medium, each station's backoff, and forwarding rules."""

from emulator.access.registry import Method
from emulator.scenario.access_keys import FORWARDING

METHOD = Method(
    name="csma",
    chosen_by={"access.method": ["csma"]},
    setup=f"{__name__}.setup:CsmaSetup",
    accounts=f"{__name__}.measures:CsmaAccounts",
    view=f"{__name__}.view:CsmaView",
    reads=(
        *("access.forwarding", "access.options", "access.jitter_ms", "access.cbf_range_m"),
        *("access.busy_dbm", "access.cutoff_db", "access.dcc", "radio.rate_mbps"),
        *("beacons.", "output.beacon_receptions"),
    ),
    class_keys=("access.forwarding",),
    compared={"access.forwarding": FORWARDING},
    tables=("transmissions", "receptions", "stations", "beacons", "spreading"),
    columns={
        "stations": {
            "frame": "int64",
            "node": "str",
            "member": "bool",
            "busy_ratio": "float64",
            "beacons_dropped": "int64",
            "packets_dropped": "int64",
            "duty_cycle": "float64",
            "counted": "bool",
        },
    },
)
