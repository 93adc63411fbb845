"""Reception by distance and by hop, delays, and bursts of outage."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from emulator.measures.catalogue import all_measures
from emulator.measures.reception import DELAYS
from emulator.results.reading import Run
from emulator.views.terminal import Line
from emulator.views.text import columns, number


def measures_view(runs: Mapping[str, Run]) -> Iterator[Line]:
    summaries = {label: run.summary for label, run in runs.items()}
    for name in ("reception_by_hop", "reception_by_distance", "beacon_reception_by_distance"):
        if any(summary[name] for summary in summaries.values()):
            yield from _ratios(summaries, name)
            yield Line()
    rows = [
        [title, *(_delays(summary, name) for summary in summaries.values())]
        for name, title in DELAYS.items()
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


def _group(row: Mapping[str, Any]) -> tuple[float, ...]:
    return (row["hops"] or math.inf,) if "hops" in row else (row["from_m"], row["to_m"])


def _ratios(summaries: Mapping[str, Mapping[str, Any]], name: str) -> list[Line]:
    cells = [
        {_group(row): f"{row['ratio']:.3f} of {row['intended']}" for row in summary[name] or ()}
        for summary in summaries.values()
    ]
    rows = [
        [
            " to ".join(f"{end:g}" for end in ends).replace("inf", "not in the tree"),
            *(column.get(ends, "-") for column in cells),
        ]
        for ends in sorted({ends for column in cells for ends in column})
    ]
    return columns([all_measures()[name].title, *summaries], rows)
