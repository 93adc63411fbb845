"""What these methods declare alike."""

READS = (
    *("access.forwarding", "access.options", "access.jitter_ms", "access.cbf_range_m"),
    *("access.busy_dbm", "access.cutoff_db", "beacons.", "output.beacon_receptions"),
)
TABLES = ("transmissions", "receptions", "stations", "beacons", "spreading")
COLUMNS = {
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
}
