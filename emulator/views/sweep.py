"""A sweep's table."""

import shlex
from collections.abc import Iterator

from emulator.results.reading import Sweep
from emulator.results.tables import CURVES_FILE, SWEEP_TABLES
from emulator.views.text import FAINT, FAULT, HEADING, Line, columns, number, short_names

_FIGURES = {
    "collisions": ("collisions", ".3g"),
    "mean_trip_time_s": ("trip time s", ".1f"),
    "connectivity": ("connectivity", ".3f"),
    "connectivity_ceiling": ("ceiling", ".3f"),
    "connectivity_bound": ("bound", ".3f"),
    "all_reached": ("all reached", ".3f"),
    "delivery_ratio": ("delivery", ".3f"),
    "latency_mean_ms": ("latency ms", ".4g"),
    "mean_power_mw": ("power mW", ".4g"),
    "sum_rate_bps_hz": ("sum rate", ".2f"),
    "busy_ratio": ("busy ratio", ".3f"),
}


def sweep_rows(sweep: Sweep) -> list[list[str]]:
    """A header, and a row for each setting."""
    summary = sweep.summary
    if summary.empty:
        return []
    table = []
    for key in [*sweep.keys, "seeds"]:
        names = short_names(summary[key].tolist())
        table.append([key, *(names[value] for value in summary[key].tolist())])
    headline = "connectivity" if summary["connectivity"].notna().all() else "all_reached"
    measured = summary.dropna(axis=1, how="all")
    with_interval = ("collisions", "mean_trip_time_s") if "collisions" in measured else [headline]
    for name, (title, form) in _FIGURES.items():
        if name in measured:
            table.append([title, *(number(value, form) for value in summary[name])])
            if name in with_interval and f"{name}_ci_low" in measured:
                ends = summary[[f"{name}_ci_low", f"{name}_ci_high"]].to_numpy()
                cells = (f"[{number(low, form)}, {number(high, form)}]" for low, high in ends)
                table.append(["95 % interval", *cells])
    return [list(row) for row in zip(*table, strict=True)]


def sweep_table(sweep: Sweep) -> Iterator[Line]:
    info = sweep.info
    state = "" if info["status"] == "complete" else f" ({info['status']})"
    yield Line(f"{info['name']}: {len(sweep.results)} of {info['points']} points{state}", HEADING)
    if rows := sweep_rows(sweep):
        yield Line()
        yield from columns(rows[0], rows[1:])
    if info["failures"]:
        yield Line()
        yield Line(f"{len(info['failures'])} failed, and will be tried again next time:", FAULT)
        for failure in info["failures"]:
            point = " ".join(f"{key}={failure[key]}" for key in info["keys"])
            yield Line(f"  {point}: {failure['error']}")
    yield Line()
    yield Line(f"A row for each run: {sweep.path / SWEEP_TABLES[1]}", FAINT)
    if (sweep.path / CURVES_FILE).exists():
        yield Line(f"Curves: {sweep.path / CURVES_FILE}", FAINT)
    yield Line(f"See it: beamcast report {shlex.quote(str(sweep.path))}", FAINT)
