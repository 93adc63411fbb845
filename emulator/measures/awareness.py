"""The packet inter-reception time (PIR) and the age of information, of beacons or of messages."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from emulator.measures import samples
from emulator.measures.accounts import Accounts
from emulator.measures.measure import Measure, Values

PERCENTILE = 0.95


def measures(prefix: str, first_rank: int) -> tuple[Measure, ...]:
    """Those that `freshness` works out."""
    in_ms = partial(Measure, unit="ms", form=".4g", better="lower", per="frame")
    return (
        in_ms(f"{prefix}_pir_p95_ms", f"{prefix} PIR, 95th percentile", rank=first_rank),
        in_ms(f"{prefix}_age_mean_ms", f"{prefix} age of information", rank=first_rank + 1),
        in_ms(f"{prefix}_pir_mean_ms", f"{prefix} PIR, mean"),
    )


def freshness(run: Accounts, kind: str, prefix: str) -> Values:
    """kind: as the tables have it. prefix: of the keys."""
    counts = pir_counts(run, kind)
    ages = run.whole("ages", "frame", "kind", "pair_s", "mean_age_s")
    ages = ages[ages["kind"] == kind].set_index("frame")
    integral = 1e3 * ages["mean_age_s"] * ages["pair_s"]
    found = {f"{prefix}_age_mean_ms": samples.of_sums(integral, ages["pair_s"], run.memory)}
    if counts.empty:
        return found
    shares = counts.cumsum() / counts.sum()

    def quantile(share: float) -> float:
        place = int(np.searchsorted(shares, share - 1e-12))
        return float(shares.index[min(len(shares) - 1, place)])

    pir_ms = quantile(PERCENTILE)
    frames = pd.concat(_by_frame(part, pir_ms) for part in _gaps(run, kind))
    # Woodruff's interval: that of the share of gaps up to the percentile, read off their law.
    below, interval = samples.of_counts(frames["short"], frames["all"], run.memory), None
    if below.interval and below.value:
        low, high = (PERCENTILE + below.value - end for end in reversed(below.interval))
        interval = (quantile(low), quantile(high))
    return found | {
        f"{prefix}_pir_p95_ms": samples.unpaired(pir_ms, interval),
        f"{prefix}_pir_mean_ms": samples.of_sums(frames["total_ms"], frames["all"], run.memory),
    }


def pir_counts(run: Accounts, kind: str) -> "pd.Series[float]":
    """How many gaps there are of each length in ms, in rising order."""
    counts = pd.Series(dtype=float)
    for part in _gaps(run, kind):
        counts = counts.add(part.groupby("pir_ms")["count"].sum(), fill_value=0)
    return counts.sort_index()


def _gaps(run: Accounts, kind: str) -> Iterator[pd.DataFrame]:
    for part in run.parts("pir", "frame", "kind", "pir_ms", "count"):
        yield part[part["kind"] == kind]


def _by_frame(gaps: pd.DataFrame, up_to_ms: float) -> pd.DataFrame:
    columns = {
        "all": gaps["count"],
        "short": gaps["count"].where(gaps["pir_ms"] <= up_to_ms, 0),
        "total_ms": gaps["count"] * gaps["pir_ms"],
    }
    return pd.DataFrame(columns).groupby(gaps["frame"]).sum()
