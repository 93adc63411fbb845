"""A measure's value and 95 % interval, from a series by frame or by packet."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from emulator.common.arrays import Real
from emulator.measures import intervals

Series: TypeAlias = "pd.Series[float]"
Interval = tuple[float, float]


class Sample(NamedTuple):
    value: float | None
    interval: Interval | None
    series: Series  # to pair with another run's; NaN where a frame or packet has no value
    memory: float  # for how many of them the fading stays alike
    paired: Callable[[Real, Real, float], Interval] = intervals.paired_mean_interval


def of_hits(hits: Series, memory: float) -> Sample:
    """The share of ones among zeros and ones."""
    known = _known(hits)
    interval = intervals.share_interval(known, memory) if len(known) else None
    return Sample(mean(hits), interval, hits, memory, intervals.paired_share_interval)


def of_values(values: Series, memory: float) -> Sample:
    """Their mean."""
    known = _known(values)
    interval = intervals.mean_interval(known, memory) if len(known) > 1 else None
    return Sample(mean(values), interval, values, memory)


def of_sums(amounts: Series, counts: Series, memory: float) -> Sample:
    """The sum of the amounts over that of the counts."""
    above, below = _known(amounts[counts > 0]), _known(counts[counts > 0])
    value = float(amounts.sum() / counts.sum()) if len(below) else None
    interval = intervals.ratio_interval(above, below, memory) if len(below) > 1 else None
    return Sample(value, interval, amounts / counts, memory)


def of_trials(hits: Series, trials: Series, memory: float) -> Sample:
    """The share of hits, where all of a packet's trials can fail together."""
    above, below = _known(hits[trials > 0]), _known(trials[trials > 0])
    value = float(above.sum() / below.sum()) if len(below) else None
    interval = intervals.share_of_sums_interval(above, below, memory) if len(below) else None
    paired = partial(intervals.paired_mean_interval, of_shares=True)
    return Sample(value, interval, hits / trials, memory, paired)


def of_counts(hits: Series, trials: Series, memory: float) -> Sample:
    """The share of hits, where a frame has many trials.

    Frames can agree by chance, so it is never surer than independent trials would make it.
    """
    sample = of_sums(hits, trials, memory)
    if sample.value is None or sample.interval is None:
        return sample
    least, most = intervals.binomial_interval(sample.value, trials.sum())
    low, high = sample.interval
    return sample._replace(interval=(min(low, least), min(1.0, max(high, most))))


def unpaired(value: float | None, interval: Interval | None) -> Sample:
    """Of a measure that is no mean of a series."""
    return Sample(value, interval, pd.Series(dtype=float), 1.0)


def mean(values: Series) -> float | None:
    return float(values.dropna().mean()) if values.count() else None


def effective_size(hits: Series, memory: float) -> float:
    known = _known(hits)
    return intervals.effective_sample(known, memory)[0] if len(known) else 0.0


def _known(series: Series) -> Real:
    return np.asarray(series.dropna(), np.float64)
