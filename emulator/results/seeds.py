"""From a sweep's row for each run to a row for each setting."""

import math
from collections.abc import Sequence

import pandas as pd
from scipy.special import stdtrit

from emulator.results.intervals import binomial_interval

_WITH_INTERVAL = ("connectivity", "mean_power_mw", "sum_rate_bps_hz")
_PLAIN = ("connectivity_ceiling", "connectivity_bound", "power_bound_mw", "delivery_ratio")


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
    for name in _WITH_INTERVAL:
        values = runs[name].dropna()
        mean = values.mean()
        low, high = runs[f"{name}_ci_low"].mean(), runs[f"{name}_ci_high"].mean()
        if len(values) > 1:
            half = float(stdtrit(len(values) - 1, 0.975)) * values.std() / math.sqrt(len(values))
            low, high = max(0.0, mean - half), mean + half
            if name == "connectivity":
                # Seeds can agree by chance, above all at 0 and 1; the frames still set a limit.
                least, most = binomial_interval(mean, runs["frames_counted"].sum())
                low, high = min(low, least), min(1.0, max(high, most))
        row |= {name: mean, f"{name}_ci_low": low, f"{name}_ci_high": high}
    return row | {name: runs[name].mean() for name in _PLAIN}
