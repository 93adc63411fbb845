"""Columns of numbers, packed small enough to travel inside a page. `static/data.js` unpacks."""

import base64
import zlib
from typing import Any

import numpy as np
import pandas as pd

_NULL = -(2**31)


class Packer:
    def __init__(self) -> None:
        self._blobs: dict[str, int] = {}  # so that a column which runs share is stored once

    @property
    def blobs(self) -> list[str]:
        return list(self._blobs)

    def table(self, table: pd.DataFrame, decimals: dict[str, int | None]) -> dict[str, Any]:
        """decimals: for each column, as many as the page shows; None for three figures."""
        return {
            name: self._column(table[name].to_numpy(float, na_value=np.nan), places)
            for name, places in decimals.items()
        }

    def _column(self, values: Any, decimals: int | None) -> dict[str, Any]:
        known = np.isfinite(values)
        if decimals is None:
            unit = 10 ** (np.floor(np.log10(np.where(known & (values > 0), values, 1))) - 2)
            return {
                "blob": self._blob((np.round(values / unit) * unit).astype("<f4")),
                "type": "f4",
            }
        steps = np.round(values * 10**decimals)
        offset = float(steps[known].min()) if known.any() else 0.0
        if known.any() and steps[known].max() - offset >= -_NULL:
            return {"blob": self._blob(np.where(known, values, np.nan).astype("<f8")), "type": "f8"}
        whole = np.where(known, steps - offset, _NULL).astype("<i4")
        return {"blob": self._blob(whole), "type": "i4", "offset": offset, "scale": 10**decimals}

    def _blob(self, values: Any) -> int:
        """All first bytes, then all second ones, and so on: like next to like deflates best."""
        planes = values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
        text = base64.b64encode(zlib.compress(planes)).decode()
        return self._blobs.setdefault(text, len(self._blobs))
