"""Curves with intervals."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from emulator.results.reading import Sweep
from emulator.views.figures.style import new_figure, plain
from emulator.views.packet_figures import PACKET_FIGURES, SHARES
from emulator.views.palette import COLOURS, MARKERS
from emulator.views.text import short_names

TITLES = {
    "connectivity": "Connectivity (share of frames)",
    "mean_power_mw": "Mean power (mW)",
    "sum_rate_bps_hz": "Sum rate (bit/s/Hz)",
    **{name: own.axis for name, own in PACKET_FIGURES.items()},
    "busy_ratio": "Busy ratio (share of time)",
}
BOUNDS = {"connectivity": "connectivity_bound", "mean_power_mw": "power_bound_mw"}
MOST_IN_LEGEND = 30
SWEEP_FIGURES = {
    "curves": [],  # the usual ones
    "connectivity": ["connectivity"],
    "power": ["mean_power_mw"],
    "sum-rate": ["sum_rate_bps_hz"],
    **{name: [name] for name in TITLES},
}


def usual_measures(sweep: Sweep) -> list[str]:
    """Those that the sweep's access methods have in common."""
    summary = sweep.summary
    if summary["busy_ratio"].isna().all():
        return ["connectivity", "mean_power_mw"]
    return (
        ["all_reached", "latency_mean_ms"]
        if summary["delivery_ratio"].notna().any()
        else ["busy_ratio"]
    )


def draw_curve(axes: Axes, x: Sequence[Any], rows: pd.DataFrame, figure: str, **style: Any) -> None:
    """`figure` at each x, with its 95 % interval as a bar."""
    y = rows[figure]
    below, above = y - rows.get(f"{figure}_ci_low", y), rows.get(f"{figure}_ci_high", y) - y
    bars = [below.clip(lower=0), above.clip(lower=0)]
    axes.errorbar(x, y, yerr=bars, capsize=2.5, markersize=4.5, elinewidth=0.9, **style)
    axes.set_ylabel(TITLES[figure])
    axes.grid(alpha=0.25)
    if figure in SHARES:
        axes.set_ylim(-0.03, 1.03)


def sweep_figure(sweep: Sweep, measures: Sequence[str]) -> Figure:
    """Against the first key that is a number, with a curve for each setting of the others."""
    keys = sweep.keys or ["seed"]
    table = sweep.summary if sweep.keys else sweep.results
    table = table.assign(**{name: float("nan") for name in measures if name not in table})
    names = {key: short_names(table[key].tolist()) for key in keys}
    varied = [key for key in keys if table[key].nunique() > 1] or keys
    numeric = [key for key in varied if table[key].dtype.kind in "if"]
    across = (numeric or varied)[0]
    others = [key for key in varied if key != across]
    if numeric:
        table = table.sort_values(across, kind="stable")
    curves = list(table.groupby(others, sort=False)) if others else [((), table)]

    columns = max(1, len(measures) * (1 if others[1:] else 2))
    legend_rows = min(len(curves), MOST_IN_LEGEND) // columns
    canvas = new_figure(4.8 * len(measures), 3.8 + 0.22 * legend_rows)
    canvas.suptitle(plain(f"{sweep.info['name']}, with 95 % intervals"))
    panels = canvas.subplots(1, len(measures), squeeze=False)[0]
    for axes, figure in zip(panels, measures, strict=True):
        bound = BOUNDS.get(figure)
        for index, (values, rows) in enumerate(curves):
            x = (
                rows[across].tolist()
                if numeric
                else [plain(names[across][v]) for v in rows[across]]
            )
            colour = COLOURS[index % len(COLOURS)]
            label = ", ".join(
                f"{k} = {plain(names[k][v])}" for k, v in zip(others, values, strict=True)
            )
            line = "-" if numeric and across != "seed" else "none"
            marker = MARKERS[index % len(MARKERS)]
            draw_curve(axes, x, rows, figure, color=colour, marker=marker, ls=line, label=label)
            if bound and rows[bound].notna().any():
                shared = table.groupby(across)[bound].nunique().max() == 1
                style = (
                    {"ls": ":"}
                    if line == "-" and len(rows) > 1
                    else {"ls": "none", "marker": "_", "ms": 16}
                )
                name = "analytic bound" if index == 0 else None
                axes.plot(x, rows[bound], color="0.3" if shared else colour, label=name, **style)
        axes.set_xlabel(across)
        _scale(axes, table[across] if numeric else None, table[figure], figure)
    handles, labels = canvas.axes[0].get_legend_handles_labels()
    if 0 < len(labels) <= MOST_IN_LEGEND + 1:
        canvas.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return canvas


def _scale(axes: Axes, x: "pd.Series[Any] | None", y: "pd.Series[Any]", figure: str) -> None:
    if x is not None:
        if x.min() > 0 and x.max() / x.min() >= 50:
            axes.set_xscale("log")
        if x.nunique() <= 12 and (x.dtype.kind == "i" or axes.get_xscale() == "log"):
            axes.set_xticks(x.unique(), [f"{value:g}" for value in x.unique()])
            axes.xaxis.set_minor_locator(NullLocator())
    if figure not in SHARES:
        if y.min() > 0 and y.max() / y.min() >= 50:
            axes.set_yscale("log")
        else:
            axes.set_ylim(bottom=0)
