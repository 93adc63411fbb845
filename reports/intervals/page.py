"""The report's table, from its data."""

import pandas as pd

from reports.pages import fill, table

HEADER = [
    "Case",
    "Coherence, frames",
    "Long-run value",
    "Frames",
    "Covered",
    "Mean width",
    "Warned",
]


def fill_page(text: str, found: pd.DataFrame) -> str:
    rows = [
        [
            row["case"],
            f"{row['coherence']:.0f}",
            f"{row['truth']:.3f}",
            row["frames"],
            f"**{row['covered']:.1%}**",
            f"{row['width']:.2f}",
            f"{row['warned']:.0%}",
        ]
        for row in found.to_dict("records")
    ]
    return fill(text, {"coverage": table(HEADER, rows)})
