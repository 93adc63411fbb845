"""From a sweep's row for each run to a row for each setting."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from emulator.measures.catalogue import main_measures, measure_of
from emulator.measures.intervals import binomial_interval


def figure_names(results: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The main measures come first, and are there even if an older sweep lacks them."""
    main = [measure.key for measure in main_measures()]
    others = (name for name in results if name not in (*keys, "seed", *main))
    return [*main, *(str(name) for name in others if "_ci_" not in str(name))]


def over_seeds(results: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Means over the seeds, with Student's interval across them; for one seed, the run's own."""
    if results.empty:
        return pd.DataFrame(columns=[*keys, "seeds"])
    names = figure_names(results, keys)
    setting = results.groupby(list(keys), sort=False).ngroup() if keys else np.zeros(len(results))
    every = [f"{name}{end}" for name in names for end in ("", "_ci_low", "_ci_high")]
    groups = results.reindex(columns=every).astype(float).groupby(setting)
    means, counts, deviations, sums = groups.mean(), groups.count(), groups.std(), groups.sum()
    columns = {key: results[key].groupby(setting).first() for key in keys}
    columns["seeds"] = groups.size()
    for name in names:
        measure = measure_of(name)
        mean, seeds = means[name], counts[name].where(counts[name] > 1)
        half = stdtrit(seeds - 1, 0.975) * deviations[name] / np.sqrt(seeds)
        low, high = (mean - half).clip(lower=0), mean + half
        # Seeds can agree by chance, above all on a share of 0 or 1. Its trials still set a limit.
        for row in seeds.dropna().index if measure.trials else ():
            least, most = binomial_interval(mean[row], sums[measure.trials][row])
            low[row], high[row] = min(low[row], least), max(high[row], most)
        if not measure.trials:  # then the runs' own intervals set one
            low = low.clip(upper=mean - (mean - means[f"{name}_ci_low"]) / seeds)
            high = high.clip(lower=mean + (means[f"{name}_ci_high"] - mean) / seeds)
        high = high.clip(upper=1) if measure.is_share else high
        columns[name] = mean
        columns[f"{name}_ci_low"] = low.fillna(means[f"{name}_ci_low"])
        columns[f"{name}_ci_high"] = high.fillna(means[f"{name}_ci_high"])
    return pd.DataFrame(columns).reset_index(drop=True)
