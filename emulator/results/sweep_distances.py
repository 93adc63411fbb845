"""A sweep's packet reception ratios by distance, which only its points' own files hold."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from emulator.measures.seeds import over_seeds
from emulator.storage.tables import POINTS_FOLDER

_PLACE, _PRR = ["kind", "from_m", "to_m"], ["prr", "prr_ci_low", "prr_ci_high"]


def prr_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Of one run."""
    return [
        dict(
            zip(
                _PLACE + _PRR,
                (kind, *map(row.get, ("from_m", "to_m", "prr", "low", "high"))),
                strict=True,
            )
        )
        for kind in ("beacon", "message")
        for row in summary.get(f"{kind}_prr_by_distance") or ()
    ]


def prr_by_distance(folder: Path, results: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The folder may also hold points of an earlier grid, which `results` does not."""
    settings = {_sameness(row.values()): row for row in results[[*keys, "seed"]].to_dict("records")}
    found = {}
    for path in (folder / POINTS_FOLDER).glob("point-*.json"):
        with suppress(ValueError, KeyError):  # a damaged point
            point = json.loads(path.read_bytes())
            found[_sameness(point["keys"][key] for key in (*keys, "seed"))] = prr_rows(
                point["summary"]
            )
    rows = [setting | row for own, setting in settings.items() for row in found.get(own, ())]
    columns = [*keys, *_PLACE, "seeds", *_PRR]
    if not rows:
        return pd.DataFrame(columns=columns)
    table = over_seeds(pd.DataFrame(rows), [*keys, *_PLACE])[columns]
    return table.assign(prr_ci_high=table["prr_ci_high"].clip(upper=1))


def _sameness(values: Iterable[Any]) -> tuple[object, ...]:
    """In the table, a key's values may have become floats, or text."""

    def plain(value: Any) -> object:
        with suppress(TypeError, ValueError):
            return float(str(value))
        return str(value)

    return tuple(map(plain, values))
