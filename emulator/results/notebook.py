"""Results as small tables, for a notebook to show."""

import html
from collections.abc import Mapping
from typing import Any

import pandas as pd

from emulator.measures.catalogue import main_measures


def figure_cells(summary: Mapping[Any, Any]) -> dict[str, str]:
    """Of a flat summary, the main measures that apply, under the keys to ask for them by."""
    cells = {}
    for name in (m.key for m in main_measures() if pd.notna(summary.get(m.key))):
        low, high = (summary.get(f"{name}_ci_{end}") for end in ("low", "high"))
        cells[name] = f"{summary[name]:.4g}" + (
            f" [{low:.4g}, {high:.4g}]" if pd.notna(low) else ""
        )
    return cells


def as_html(title: str, status: str, table: pd.DataFrame, with_index: bool = True) -> str:
    caption = f"{title}, with 95 % intervals" + ("" if status == "complete" else f" ({status})")
    body = table.fillna("").to_html(index=with_index, max_rows=60, border=0)
    return f"<div><p>{html.escape(caption)}</p>{body}</div>"
