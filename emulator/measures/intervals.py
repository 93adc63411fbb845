"""95 % intervals for series of frames, which may be correlated."""

import math

import numpy as np
from scipy.special import betaincinv, ndtri, stdtrit

from emulator.common.arrays import Real

ENOUGH_FRAMES = 20  # independent ones; with fewer, a run is warned of


def effective_sample(series: Real, memory: float = 1.0) -> tuple[float, float]:
    """How many independent frames the series is worth, and the 97.5 % quantile to use with that.

    The autocorrelations are summed by Geyer's initial monotone sequence. The more lags that takes,
    the less sure the sum is, which Student's quantile allows for.

    memory: for how many frames the fading is known to stay alike. A series that has seen few
    outages, or none, cannot show that by itself.
    """
    count = len(series)
    centred = series - series.mean()
    inflation, lags = 1.0, 0
    if count >= 4 and centred.any():
        spectrum = np.abs(np.fft.rfft(centred, 2 * count)) ** 2
        covariance = np.fft.irfft(spectrum)[: count - count % 2]
        pairs = (covariance / covariance[0]).reshape(-1, 2).sum(axis=1)
        kept = np.minimum.accumulate(pairs)
        kept = kept[kept > 0]
        lags = max(0, 2 * len(kept) - 1)
        # Subtracting the series' own mean takes about inflation / count from each lag.
        inflation = max(1.0, (2 * kept.sum() - 1) * (1 + (2 * lags + 1) / count))
    freedom = max(min(4, count - 1), 1, count / (2 * lags + 1) - 1)
    return max(1.0, count / max(inflation, memory)), float(stdtrit(freedom, 0.975))


def share_interval(hits: Real, memory: float = 1.0) -> tuple[float, float]:
    """Korn and Graubard's interval for the mean of a series of zeros and ones.

    That is Clopper and Pearson's, on the effective sample. Outages that are rare and come in bursts
    leave few effective frames, and the usual normal approximations then cover too little.
    """
    size, quantile = effective_sample(hits, memory)
    return binomial_interval(float(hits.mean()), size * (ndtri(0.975) / quantile) ** 2)


def binomial_interval(share: float, size: float) -> tuple[float, float]:
    """Clopper and Pearson's, for `size` independent trials."""
    up, down = size * share, size * (1 - share)
    low = float(betaincinv(up, down + 1, 0.025)) if up else 0.0
    high = float(betaincinv(up + 1, down, 0.975)) if down else 1.0
    return low, high


def mean_interval(series: Real, memory: float = 1.0) -> tuple[float, float]:
    """Student's interval for the mean of two or more values that cannot be negative."""
    mean, half = float(series.mean()), _half_width(series, memory)
    return max(0.0, mean - half), mean + half


def difference_interval(differences: Real, memory: float = 1.0) -> tuple[float, float]:
    """For the mean of paired differences of -1, 0 and 1: the share of ups minus that of downs.

    Each share gets its own interval, and Zou and Donner's method (MOVER) joins the two. So ups
    that come in bursts do not raise a fear of downs that were never seen, and the interval keeps a
    width even when the two series never differ.
    """
    ups, downs = ((differences == sign).astype(float) for sign in (1, -1))
    up, down = float(ups.mean()), float(downs.mean())
    (least_up, most_up), (least_down, most_down) = (share_interval(s, memory) for s in (ups, downs))
    # No frame is both, so the two shares are negatively correlated.
    opposed = math.sqrt(up * down / ((1 - up) * (1 - down))) if up and down else 0.0

    def joined(one: float, other: float) -> float:
        return math.sqrt(one**2 + other**2 + 2 * opposed * one * other)

    return (
        max(-1.0, up - down - joined(up - least_up, most_down - down)),
        min(1.0, up - down + joined(most_up - up, down - least_down)),
    )


def paired_share_interval(baseline: Real, other: Real, memory: float = 1.0) -> tuple[float, float]:
    """For `other` minus `baseline`, and never wider than their own intervals allow."""
    low, high = difference_interval(other - baseline, memory)
    (least, most), (own_low, own_high) = (share_interval(s, memory) for s in (baseline, other))
    return max(low, own_low - most), min(high, own_high - least)


def ratio_interval(amounts: Real, counts: Real, memory: float = 1.0) -> tuple[float, float]:
    """For sum(amounts) / sum(counts), from two or more of each, by the delta method."""
    ratio = amounts.sum() / counts.sum()
    return mean_interval(ratio + (amounts - ratio * counts) / counts.mean(), memory)


def share_of_sums_interval(hits: Real, trials: Real, memory: float = 1.0) -> tuple[float, float]:
    """Korn and Graubard's for sum(hits) / sum(trials), where a packet's trials go together."""
    share = float(hits.sum() / trials.sum())
    residuals = (hits - share * trials) / trials.mean()
    size, quantile = effective_sample(residuals, memory)
    size *= (ndtri(0.975) / quantile) ** 2
    variance = float(residuals.var())
    worth = share * (1 - share) / variance if variance > 1e-15 else 1.0  # a packet, in trials
    low, high = binomial_interval(share, size * min(max(worth, 1.0), float(trials.mean())))
    # The run may just not have met the packet that nobody gets.
    return min(low, share * (1 - _unseen(size))), high


def paired_mean_interval(
    baseline: Real, other: Real, memory: float = 1.0, of_shares: bool = False
) -> tuple[float, float]:
    """Student's for `other` minus `baseline`, and never wider than their own intervals allow."""
    differences = other - baseline
    half = min(
        _half_width(differences, memory), sum(_half_width(s, memory) for s in (baseline, other))
    )
    mean = float(differences.mean())
    if of_shares:
        half = max(half, _unseen(effective_sample(differences, memory)[0]))
        return max(-1.0, mean - half), min(1.0, mean + half)
    return mean - half, mean + half


def _unseen(size: float) -> float:
    """How often something can happen and still be missed by so many independent trials."""
    return float(1 - 0.025 ** (1 / size))


def _half_width(series: Real, memory: float) -> float:
    size, quantile = effective_sample(series, memory)
    return quantile * float(series.std(ddof=1)) / math.sqrt(size)
