"""What these methods declare alike."""

COLUMNS = {
    "misses": {
        "frame": "int64",
        "transmission": "int64",
        "rx": "str",
        "distance_m": "float64",
        "snr_db": "float64",
        "sinr_db": "float64",
        "cause": "str",
        "interferer": "str",
    },
}
