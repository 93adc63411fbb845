"""Keeping a study's rows between runs."""

from pathlib import Path

import pandas as pd


def store(rows: pd.DataFrame, path: Path, case_column: str | None = None) -> None:
    """case_column: if given, the stored rows of cases that were not run again are kept."""
    if case_column and path.exists():
        kept = pd.read_csv(path)
        rows = pd.concat([rows, kept[~kept[case_column].isin(rows[case_column])]])
    rows.to_csv(path, index=False, float_format="%.5g")
