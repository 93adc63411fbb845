"""From a sweep's row for each run to a row for each setting."""

import math
from collections.abc import Sequence

import pandas as pd
from scipy.special import stdtrit

from emulator.results.intervals import binomial_interval
from emulator.results.per_packet import FIGURES

_WITH_INTERVAL = ("connectivity", "mean_power_mw", "sum_rate_bps_hz", *FIGURES)
_PLAIN = ("connectivity_ceiling", "connectivity_bound", "power_bound_mw", "busy_ratio")
# Seeds can agree on a share by chance, above all at 0 and 1. These counts still set a limit.
_SHARES = {
    "connectivity": "frames_counted",
    "all_reached": "effective_packets",
    "delivery_ratio": "offered",
}


def over_seeds(results: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Means over the seeds, with Student's interval across them; for one seed, the run's own."""
    if results.empty:
        return pd.DataFrame(columns=[*keys, "seeds"])
    groups = [runs for _, runs in results.groupby(list(keys), sort=False)] if keys else [results]
    return pd.DataFrame(
        {**{key: runs[key].iloc[0] for key in keys}, "seeds": len(runs), **_figures(runs)}
        for runs in groups
    )


def _figures(runs: pd.DataFrame) -> dict[str, float]:
    row: dict[str, float] = {}
    # An older sweep lacks the newer figures.
    runs = runs.reindex(columns=runs.columns.union([*_WITH_INTERVAL, *_PLAIN]))
    for name in _WITH_INTERVAL:
        values = runs[name].dropna()
        mean = values.mean()
        low, high = runs.reindex(columns=[f"{name}_ci_low", f"{name}_ci_high"]).mean()
        if len(values) > 1:
            half = float(stdtrit(len(values) - 1, 0.975)) * values.std() / math.sqrt(len(values))
            low, high = max(0.0, mean - half), mean + half
            if name in _SHARES:
                least, most = binomial_interval(mean, runs[_SHARES[name]].sum())
                low, high = min(low, least), min(1.0, max(high, most))
        row |= {name: mean, f"{name}_ci_low": low, f"{name}_ci_high": high}
    return row | {name: runs[name].mean() for name in _PLAIN}
