"""What the receivers saw: who got how much, how often and how soon.

The deliveries are gone through part by part, so that a long run needs no more memory than a short
one. A node that leaves the network and comes back starts a new stay.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from emulator.common.arrays import Ints
from emulator.results.tables import STATUSES

COLUMNS = ["packet", "node", "status", "created_s", "received_s", "hops", "distance_m"]
PERCENTILES = (50, 95, 99)
MOST_BINS = 12
_STAY = ["node", "stay"]
_NONE: Ints = np.zeros(0, np.int64)


def reception(parts: Sequence[pd.DataFrame], messages: Ints = _NONE) -> dict[str, Any]:
    """parts: whole packets, in rising order. messages: the packets that are not the stream's."""
    statuses, latency, furthest_m = Counter[Any](), _Delays(), 0.0
    for part in parts:
        statuses.update(part["status"].value_counts().to_dict())
        latency.add((part["received_s"] - part["created_s"]).dropna())
        furthest_m = np.max(
            part["distance_m"][part["status"] != "in_flight"].to_numpy(), initial=furthest_m
        )
    width, by_hop, by_distance = _bin_width(furthest_m), _Ratios(), _Ratios()
    for part in parts:
        settled = part[part["status"] != "in_flight"]
        by_hop.add(settled, settled["hops"].fillna(0))
        by_distance.add(settled, settled["distance_m"] // width)

    # A later packet stands in for an earlier one only within the stream.
    between, all_informed = _Delays(), _Delays()
    for gaps_s in _inter_reception_s(_of_stream(parts, messages)):
        between.add(gaps_s)
    for waits_s in _all_informed_s(_of_stream(reversed(parts), messages)):
        all_informed.add(waits_s)
    decided = statuses["delivered"] + statuses["lost"]
    return {
        "delivery_ratio": statuses["delivered"] / decided if decided else None,
        "offered": statuses.total(),
        **{name: statuses[name] for name in STATUSES},
        **latency.percentiles("latency"),
        **between.percentiles("inter_reception"),
        **all_informed.percentiles("all_informed", interpolated=False),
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
        values, counts = np.unique(np.round(np.asarray(seconds, float) * 1e9), return_counts=True)
        self._counts.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))

    def percentiles(self, name: str, interpolated: bool = True) -> dict[str, float | None]:
        values, total = sorted(self._counts), self._counts.total()
        ends = np.cumsum([self._counts[value] for value in values])

        def at_rank(rank: int) -> float:
            return values[ends.searchsorted(rank, side="right")] if total else math.inf

        def percentile(percent: int) -> float:
            if not interpolated:
                return at_rank(-(-total * percent // 100) - 1)
            rank, rest = divmod((total - 1) * percent, 100)
            return at_rank(rank) + (rest and rest / 100 * (at_rank(rank + 1) - at_rank(rank)))

        found = {f"{name}_p{percent}_ms": percentile(percent) for percent in PERCENTILES}
        return {key: round(ns / 1e6, 6) if math.isfinite(ns) else None for key, ns in found.items()}


def _bin_width(furthest_m: float) -> float:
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


def _all_informed_s(parts: Iterable[pd.DataFrame]) -> Iterator[Any]:
    """From a packet's creation until each of its receivers has had it or a later one.

    Only for the first half of the packets: of the last ones, just the quick would be seen to
    finish. It is infinite if a receiver is still waiting at the end; one that left is passed over.

    parts: from the last to the first.
    """
    held, last = None, None
    for part in _with_stays(parts, -1):
        last = part["packet"].max() if last is None else last
        both = pd.concat([held, part[[*_STAY, "received_s"]]], ignore_index=True).fillna(np.inf)
        both["received_s"] = both.groupby(_STAY)["received_s"].cummin()
        held, informed_s = both.groupby("node").tail(1), both["received_s"].to_numpy()[-len(part) :]
        counted = (np.isfinite(informed_s) | (part["stay"] == last)) & (part["packet"] <= last / 2)
        yield (informed_s - part["created_s"])[counted].groupby(part["packet"]).max()
