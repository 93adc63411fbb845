"""Reception by distance and by hop, delays, and bursts of outage."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from emulator.results.reading import Run
from emulator.views.text import Line, columns, number

Group = Callable[[Mapping[str, Any]], tuple[float, ...]]

_DELAYS = {
    "latency": "latency",
    "inter_reception": "between receptions",
    "all_informed": "until all are informed",
}


def measures_view(runs: Mapping[str, Run]) -> Iterator[Line]:
    summaries = {label: run.summary for label, run in runs.items()}
    tables: list[tuple[str, str, Group]] = [
        ("reception at hops", "reception_by_hop", lambda r: (r["hops"] or math.inf,)),
        ("reception at metres", "reception_by_distance", lambda r: (r["from_m"], r["to_m"])),
        ("beacons at metres", "beacon_reception_by_distance", lambda r: (r["from_m"], r["to_m"])),
    ]
    for title, name, group in tables:
        if any(summary[name] for summary in summaries.values()):
            yield from _ratios(title, summaries, name, group)
            yield Line()
    rows = [
        [title, *(_delays(summary, name) for summary in summaries.values())]
        for name, title in _DELAYS.items()
    ]
    yield from columns(["ms: p50 / p95 / p99", *runs], rows)
    if all(summary["connectivity"] is None for summary in summaries.values()):
        return
    yield Line()
    bursts = [summary["outage_bursts"] for summary in summaries.values()]
    lengths = sorted({length for counts in bursts for length in counts}, key=int)
    rows = [[length, *(str(counts.get(length, 0)) for counts in bursts)] for length in lengths]
    yield from columns(["bursts of n broken frames", *runs], rows) if rows else [Line("No outage.")]


def _delays(summary: Mapping[str, Any], name: str) -> str:
    return " / ".join(number(summary[f"{name}_p{p}_ms"], ".1f") for p in (50, 95, 99))


def _ratios(
    title: str,
    summaries: Mapping[str, Mapping[str, Any]],
    name: str,
    group: Group,
) -> list[Line]:
    cells = [
        {group(row): f"{row['ratio']:.3f} of {row['intended']}" for row in summary[name] or ()}
        for summary in summaries.values()
    ]
    rows = [
        [
            " to ".join(f"{end:g}" for end in ends).replace("inf", "not in the tree"),
            *(column.get(ends, "-") for column in cells),
        ]
        for ends in sorted({ends for column in cells for ends in column})
    ]
    return columns([title, *summaries], rows)
