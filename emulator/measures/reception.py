"""What the receivers saw: who got how much, how often and how soon.

The deliveries are gone through part by part, so that a long run needs no more memory than a short
one. A node that leaves the network and comes back starts a new stay.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from emulator.common.arrays import Ints
from emulator.common.units import ceil_div
from emulator.measures.accounts import Accounts, counts
from emulator.measures.measure import Measure, Values, count, family, table
from emulator.storage.tables import STATUSES

PERCENTILES = (50, 95, 99)
MOST_BINS = 12
_STAY = ["node", "stay"]
DELAYS = {
    "latency": "latency",
    "inter_reception": "time between receptions",
    "all_informed": "time until all are informed",
}


@family(
    count("offered", "deliveries due"),
    *(count(status, f"deliveries: {status.replace('_', ' ')}") for status in STATUSES),
    table("loss_causes", "losses by cause"),
)
def deliveries(run: Accounts) -> Values:
    """The `counted` rows of `deliveries`: all, by status, and the lost ones by cause."""
    statuses = counts(run.counted_parts("deliveries", "status"))
    return {
        "offered": sum(statuses.values()),
        **{status: statuses.get(status, 0) for status in STATUSES},
        "loss_causes": counts(run.counted_parts("deliveries", "cause")),
    }


@family(
    *(
        Measure(f"{name}_p{percent}_ms", f"{title}, {percent}th percentile", "ms", ".1f", "lower")
        for name, title in DELAYS.items()
        for percent in PERCENTILES
    )
)
def delays(run: Accounts) -> Values:
    """The time between receptions is of the stream at one node, while it stays in the network. All
    are informed once each of a packet's receivers has had it or a newer one. That is measured on
    the first half of the stream's packets, so that each has time to get there. One that never does
    counts as infinitely late, and a percentile that falls among those is null."""
    parts = run.counted_parts("deliveries", "packet", "node", "created_s", "received_s")
    latency, between, all_informed = _Delays(), _Delays(), _Delays()
    for part in parts:
        latency.add((part["received_s"] - part["created_s"]).dropna())
    # A later packet stands in for an earlier one only within the stream.
    for gaps_s in _inter_reception_s(_of_stream(parts, run.messages)):
        between.add(gaps_s)
    first = next((p["packet"].min() for p in _of_stream(parts, run.messages) if len(p)), 0)
    for waits_s in _all_informed_s(_of_stream(reversed(parts), run.messages), first):
        all_informed.add(waits_s)
    return {
        **latency.percentiles("latency"),
        **between.percentiles("inter_reception"),
        **all_informed.percentiles("all_informed", interpolated=False),
    }


@family(
    table("reception_by_hop", "reception at hops"),
    table("reception_by_distance", "reception at metres"),
)
def ratios(run: Accounts) -> Values:
    """Lists of `received`, `intended` and their `ratio`, without the packets in flight. The first
    goes by `hops`, which is null for nodes outside the tree; it is empty but for a stream on a tree
    that always has frames. The second goes by the distance from the packet's origin, `from_m` to
    `to_m`."""
    parts, furthest_m = run.counted_parts("deliveries", "status", "hops", "distance_m"), 0.0
    for part in parts:
        distances_m = part["distance_m"][part["status"] != "in_flight"].to_numpy()
        furthest_m = np.max(distances_m, initial=furthest_m)
    width, by_hop, by_distance = bin_width(furthest_m), _Ratios(), _Ratios()
    for part in parts:
        settled = part[part["status"] != "in_flight"]
        by_distance.add(settled, settled["distance_m"] // width)
        if run.has_hops:
            by_hop.add(settled, settled["hops"].fillna(0))
    return {
        "reception_by_hop": [{"hops": n or None, **row} for n, row in by_hop.rows()],
        "reception_by_distance": [
            {"from_m": n * width, "to_m": (n + 1) * width, **row} for n, row in by_distance.rows()
        ],
    }


class _Ratios:
    """Total received over total intended, which is not a mean of the nodes' ratios."""

    def __init__(self) -> None:
        self._received, self._intended = Counter[Any](), Counter[Any]()

    def add(self, settled: pd.DataFrame, groups: "pd.Series[Any]") -> None:
        self._intended.update(groups.value_counts().to_dict())
        self._received.update(groups[settled["status"] == "delivered"].value_counts().to_dict())

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        for group, intended in sorted(self._intended.items()):
            got = self._received[group]
            yield int(group), {"received": got, "intended": intended, "ratio": got / intended}


class _Delays:
    """Counted by the nanosecond. They are sums of slots, so few values differ."""

    def __init__(self) -> None:
        self._counts = Counter[float]()

    def add(self, seconds: Any) -> None:
        values, found = np.unique(np.round(np.asarray(seconds, float) * 1e9), return_counts=True)
        self._counts.update(dict(zip(values.tolist(), found.tolist(), strict=True)))

    def percentiles(self, name: str, interpolated: bool = True) -> dict[str, float | None]:
        values, total = sorted(self._counts), self._counts.total()
        ends = np.cumsum([self._counts[value] for value in values])

        def at_rank(rank: int) -> float:
            return values[ends.searchsorted(rank, side="right")] if total else math.inf

        def percentile(percent: int) -> float:
            if not interpolated:
                return at_rank(ceil_div(total * percent, 100) - 1)
            rank, rest = divmod((total - 1) * percent, 100)
            if not rest:
                return at_rank(rank)
            return at_rank(rank) + rest / 100 * (at_rank(rank + 1) - at_rank(rank))

        found = {f"{name}_p{percent}_ms": percentile(percent) for percent in PERCENTILES}
        return {key: round(ns / 1e6, 6) if math.isfinite(ns) else None for key, ns in found.items()}


def bin_width(furthest_m: float) -> float:
    """1, 2 or 5 times a power of ten."""
    least = max(1.0, furthest_m / MOST_BINS)
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= least)


def _of_stream(parts: Iterable[pd.DataFrame], messages: Ints) -> Iterator[pd.DataFrame]:
    """With its packets numbered as if there were no others."""
    for part in parts:
        if len(messages):
            part = part[~np.isin(part["packet"], messages)]
            part = part.assign(packet=part["packet"] - messages.searchsorted(part["packet"]))
        yield part


def _with_stays(parts: Iterable[pd.DataFrame], way: int) -> Iterator[pd.DataFrame]:
    """In a stay, a node's packets and its rows count on together. way: 1, or -1 for backwards."""
    seen = pd.Series(dtype=float)
    for part in (part.sort_values("packet", ascending=way > 0) for part in parts if len(part)):
        rows_before = part.groupby("node").cumcount() + part["node"].map(seen).fillna(0)
        seen = seen.add(part["node"].value_counts(), fill_value=0)
        yield part.assign(stay=part["packet"] - way * rows_before)


def _inter_reception_s(parts: Iterable[pd.DataFrame]) -> Iterator[Any]:
    """Packets can overtake, so a gap is known only once all that are older than its end are in."""
    held = None
    for part in _with_stays(parts, 1):
        got = pd.concat([held, part.loc[part["received_s"].notna(), [*_STAY, "received_s"]]])
        got = got.sort_values("received_s", ignore_index=True)
        sure = got["received_s"] <= part["created_s"].max()
        stays = got[sure].groupby(_STAY)
        held = pd.concat([stays.tail(1), got[~sure]])
        yield stays["received_s"].diff().dropna()
    if held is not None:
        yield held.groupby(_STAY)["received_s"].diff().dropna()


def _all_informed_s(parts: Iterable[pd.DataFrame], first: int) -> Iterator[Any]:
    """From a packet's creation until each of its receivers has had it or a later one.

    Only for the first half of the packets: of the last ones, just the quick would be seen to
    finish. It is infinite if a receiver is still waiting at the end; one that left is passed over.

    parts: from the last to the first. first: the number of the first packet.
    """
    held, last = None, None
    for part in _with_stays(parts, -1):
        last = part["packet"].max() if last is None else last
        both = pd.concat([held, part[[*_STAY, "received_s"]]], ignore_index=True).fillna(np.inf)
        both["received_s"] = both.groupby(_STAY)["received_s"].cummin()
        held, informed_s = both.groupby("node").tail(1), both["received_s"].to_numpy()[-len(part) :]
        counted = (np.isfinite(informed_s) | (part["stay"] == last)) & (
            part["packet"] <= (first + last) / 2
        )
        yield (informed_s - part["created_s"])[counted].groupby(part["packet"]).max()
