"""A sweep's table."""

import shlex
from collections.abc import Iterator

from emulator.results.reading import Sweep
from emulator.results.tables import CURVES_FILE, SWEEP_TABLES
from emulator.views.text import FAINT, FAULT, HEADING, Line, columns, number, short_names

_FIGURES = {
    "connectivity_ceiling": ("ceiling", ".3f"),
    "connectivity_bound": ("bound", ".3f"),
    "delivery_ratio": ("delivery", ".3f"),
    "mean_power_mw": ("power mW", ".4g"),
    "sum_rate_bps_hz": ("sum rate", ".2f"),
}


def sweep_rows(sweep: Sweep) -> list[list[str]]:
    """A header, and a row for each setting."""
    summary = sweep.summary
    if summary.empty:
        return []
    figures = {name: form for name, form in _FIGURES.items() if summary[name].notna().any()}
    names = {key: short_names(summary[key].tolist()) for key in [*sweep.keys, "seeds"]}
    rows = [
        [
            *(own[row[key]] for key, own in names.items()),
            number(row["connectivity"]),
            f"[{number(row['connectivity_ci_low'])}, {number(row['connectivity_ci_high'])}]",
            *(number(row[name], form) for name, (_, form) in figures.items()),
        ]
        for row in summary.to_dict("records")
    ]
    titles = [title for title, _ in figures.values()]
    return [[*sweep.keys, "seeds", "connectivity", "95 % interval", *titles], *rows]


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
