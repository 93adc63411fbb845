"""What a scheduled run's control traffic came to."""

from pathlib import Path
from typing import Any

import pandas as pd

from emulator.results.parts import Parts, has_table
from emulator.results.tables import CONTROL_COLUMNS

_KEYS = (
    *("control_bits_per_frame", "control_airtime_ms", "control_airtime_per_packet_ms"),
    *("control_overruns", "mean_csi_age_ms"),
)


def control_figures(folder: Path, packets: int) -> dict[str, Any]:
    """All None for a run that has no control traffic on record."""
    parts = (
        list(Parts(folder, "control", list(CONTROL_COLUMNS)))
        if has_table(folder, "control")
        else []
    )
    if not any(map(len, parts)):
        return dict.fromkeys(_KEYS)
    rows = pd.concat(parts)
    airtime_ms = rows["pilots_ms"] + rows["reports_ms"] + rows["orders_ms"]
    return {
        "control_bits_per_frame": float((rows["report_bits"] + rows["order_bits"]).mean()),
        "control_airtime_ms": float(airtime_ms.mean()),
        "control_airtime_per_packet_ms": float(airtime_ms.sum() / packets) if packets else None,
        "control_overruns": int(rows["overrun"].sum()),
        "mean_csi_age_ms": float(1e3 * rows["csi_age_s"].mean())
        if rows["csi_age_s"].count()
        else None,
    }
