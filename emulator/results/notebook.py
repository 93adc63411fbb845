"""Results as small tables, for a notebook to show."""

import html
from collections.abc import Mapping
from typing import Any

import pandas as pd

# Under the names that they have in a summary, so that a reader sees how to ask for them.
SHOWN = (
    *("collisions", "mean_trip_time_s", "connectivity", "connectivity_ceiling", "all_reached"),
    *("delivery_ratio", "latency_mean_ms", "airtime_per_packet_ms", "mean_power_mw", "busy_ratio"),
    "late_p99_ms",
)


def figure_cells(summary: Mapping[Any, Any]) -> dict[str, str]:
    """summary: flat, with `_ci_low` and `_ci_high`. Figures that do not apply are left out."""
    cells = {}
    for name in (name for name in SHOWN if pd.notna(summary.get(name))):
        low, high = (summary.get(f"{name}_ci_{end}") for end in ("low", "high"))
        cells[name] = f"{summary[name]:.4g}" + (
            f" [{low:.4g}, {high:.4g}]" if pd.notna(low) else ""
        )
    return cells


def as_html(title: str, status: str, table: pd.DataFrame, with_index: bool = True) -> str:
    caption = f"{title}, with 95 % intervals" + f" ({status})" * (status != "complete")
    body = table.fillna("").to_html(index=with_index, max_rows=60, border=0)
    return f"<div><p>{html.escape(caption)}</p>{body}</div>"
