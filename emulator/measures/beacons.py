"""How the beacons fared."""

from functools import partial

import pandas as pd

from emulator.measures import awareness, samples
from emulator.measures.accounts import Accounts
from emulator.measures.distances import ByDistance
from emulator.measures.measure import Measure, Values, count, family, share, table
from emulator.storage.tables import BEACON_LOSSES

_RANGE_M = 300  # of the runs that are older than beacons.range_m
_CEILING = "beacon_prr_ceiling"
_prr = partial(share, form=".4f", better="higher")


@family(
    _prr("beacon_prr", "beacon PRR", rank=39, per="frame", trials="beacons_due", ceiling=_CEILING),
    _prr(_CEILING, "PRR ceiling", rank=40, trials="beacons_due"),
    count("beacons_due", "beacon receptions due"),
    table("beacon_miss_causes", "beacons missed in range, by cause"),
    table("beacon_reception_by_distance", "beacons at metres"),
    table("beacon_loss_causes", "beacons lost, by cause"),
)
def beacons(run: Accounts) -> Values:
    """The PRR is of the nodes within `beacons.range_m`. The causes of misses
    are those of the PRR. The last two are of the whole table `beacons`, far listeners included:
    summed for each bin with its `ratio`, and by cause."""
    if not run.has("beacons"):
        return {}
    columns, bins = ("from_m", "to_m", "received", "intended", *BEACON_LOSSES), None
    for part in run.parts("beacons", *columns):
        bins = pd.concat([bins, part]).groupby(["from_m", "to_m"], as_index=False).sum()
    bins = pd.DataFrame(columns=list(columns)) if bins is None else bins
    frames = in_range(run)
    sent = frames["intended"].sum() - frames["queue_full"].sum()
    return {
        "beacon_prr": samples.of_counts(frames["received"], frames["intended"], run.memory),
        _CEILING: float(1 - frames["too_weak"].sum() / sent) if sent else None,
        "beacons_due": int(frames["intended"].sum()),
        "beacon_miss_causes": _by_cause(frames),
        "beacon_reception_by_distance": [
            {**row, "ratio": row["received"] / row["intended"]} for row in bins.to_dict("records")
        ],
        "beacon_loss_causes": _by_cause(bins),
    }


def _by_cause(rows: pd.DataFrame) -> dict[str, int]:
    losses = rows[list(BEACON_LOSSES)].sum().sort_values(ascending=False, kind="stable")
    return {str(cause): int(lost) for cause, lost in losses.items() if lost}


@family(
    Measure(
        "beacon_range_90_m", "beacon range at PRR 0.9", "m", ".0f", "higher", rank=44, per="frame"
    ),
    table("beacon_prr_by_distance", "beacon PRR at metres"),
)
def beacon_range(run: Accounts) -> Values:
    """The list has each bin's `prr`, with its interval from `low` to `high`."""
    if not run.has("beacons"):
        return {}
    parts = run.parts("beacons", "frame", "from_m", "to_m", "received", "intended")
    by_frame = (part.rename(columns={"frame": "unit"}) for part in parts)
    bins = ByDistance(by_frame, len(run.frames), run.memory)
    return {"beacon_range_90_m": bins.range_m(), "beacon_prr_by_distance": bins.rows()}


@family(*awareness.measures("beacon", first_rank=42))
def beacon_freshness(run: Accounts) -> Values:
    """The PIR and the mean age of information, of the pairs in range."""
    return awareness.freshness(run, "beacon", "beacon")


def in_range(run: Accounts) -> pd.DataFrame:
    """By frame, the beacons within their range, and what became of them."""
    range_m = run.value("beacons.range_m") or _RANGE_M
    counts = ["intended", "received", *BEACON_LOSSES]
    sums = [
        part[part["to_m"] <= range_m + 1e-6].groupby("frame")[counts].sum()
        for part in run.parts("beacons", "frame", "to_m", *counts)
    ]
    return pd.concat(sums) if sums else pd.DataFrame(columns=counts, dtype=float)
