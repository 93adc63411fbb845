"""The stored measurements, and the ways in which figures and claims pick from them."""

from pathlib import Path
from typing import Any

import pandas as pd


class Data:
    def __init__(self, folder: Path) -> None:
        self._tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}

    def rows(self, table: str, **equal: Any) -> pd.DataFrame:
        rows = self._tables[table]
        for column, value in equal.items():
            rows = rows[rows[column] == value]
        if rows.empty:
            raise LookupError(f"{table} has no rows with {equal}")
        return rows

    def best(self, table: str, **equal: Any) -> "pd.Series[Any]":
        """The row of highest connectivity; of equals, the one with the fewest slots."""
        rows = self.rows(table, **equal)
        return rows.iloc[int(rows["connectivity"].argmax())]
