"""The study's tables, from its stored data."""

from collections.abc import Mapping

import pandas as pd

from reports.everybody.cases import ANTENNAS, BASELINES, PLACES
from reports.pages import fill, table

METHODS = [*BASELINES, "neighbours"]


def fill_page(text: str, data: Mapping[str, pd.DataFrame]) -> str:
    methods, speed = data["methods"], data["speed"].set_index("antennas")
    ratios = {"over_csma": "Time over csma's", "tenfold": "2,000 vehicles over 200"}
    ratios["tenfold_playing"] = "The same, without setting up and summing up"
    return fill(
        text,
        {
            "misses": _misses(methods),
            "freshness": _freshness(methods[methods["place"] == next(iter(PLACES))]),
            "parts": _parts(data["parts"]),
            "speed": table(
                ["Antennas", *map(str, ANTENNAS)],
                [[title, *(f"{one:.1f}" for one in speed[key])] for key, title in ratios.items()],
            ),
        },
    )


def _pooled(rows: pd.DataFrame, column: str = "missed") -> float:
    return float((rows[column] * rows["due"]).sum() / rows["due"].sum())


def _percent(share: float) -> str:
    return f"{100 * share:.3g}" if share >= 0.001 else f"{100 * share:.3f}"


def _misses(methods: pd.DataFrame) -> str:
    rows = []
    for (place, antennas), every in methods.groupby(["place", "antennas"], sort=False):
        own = {method: every[every["method"] == method] for method in METHODS}
        cells = [
            f"{_percent(_pooled(runs))} ({_percent(_pooled(runs, 'missed_alone'))}) at "
            + "/".join(f"{rate:g}" for rate in sorted(set(runs["rate_mbps"])))
            for runs in own.values()
        ]
        csma, planned = own["802.11p"], own["neighbours"]
        gains = ["no miss", "no miss"]
        if _pooled(planned):
            worst = (planned["missed"].to_numpy() / csma["missed"].to_numpy()).max()
            gains = [f"{gain:.3g}" for gain in (_pooled(csma) / _pooled(planned), 1 / worst)]
        rows.append([place, antennas, *cells, *gains])
    return table(["Where", "Antennas", *METHODS, "Times fewer", "On the worst seed"], rows)


def _freshness(methods: pd.DataFrame) -> str:
    means = methods[methods["antennas"] == 2].groupby("method", sort=False).mean(numeric_only=True)
    columns = {"age_ms": "Age, ms", "pir_p95_ms": "PIR, 95th percentile, ms"}
    columns["orders_per_s"] = "Orders a second"
    rows = [
        [method, *("-" if pd.isna(row[key]) else f"{row[key]:.0f}" for key in columns)]
        for method, row in means.iterrows()
    ]
    return table(["", *columns.values()], rows)


def _parts(parts: pd.DataFrame) -> str:
    rows = [
        [part, *(_percent(_pooled(own[own["antennas"] == antennas])) for antennas in ANTENNAS)]
        for part, own in parts.groupby("part", sort=False)
    ]
    return table(["Antennas", *map(str, ANTENNAS)], rows)
