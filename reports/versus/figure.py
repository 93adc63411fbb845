"""Each measure against each axis."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from emulator.views.palette import COLOURS
from reports.versus.cases import AXES, METHODS

MEASURES = {
    "all_reached": "All reached (share of packets)",
    "latency_ms": "Mean latency (ms)",
    "airtime_ms": "Airtime a packet (ms)",
    "energy_mj": "Energy a packet (mJ)",
}
# A colour for each kind of method. Dashes mean that control is free.
_STYLES = [
    (3, "s--"),
    (3, "s-"),
    (0, "o--"),
    (5, "D-"),
    (0, "o-"),
    (2, "o-"),
    (6, "x-"),
    (1, "^-"),
    (4, "v-"),
]


def draw_axes(study: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(13, 11), layout="constrained")
    grid: Any = figure.subplots(len(MEASURES), len(AXES), sharex="col", sharey="row")
    rows = study.set_index(["method", "case"])
    for panels, (measure, title) in zip(grid, MEASURES.items(), strict=True):
        for axes, cases in zip(panels, AXES.values(), strict=True):
            for method, (colour, style) in zip(METHODS, _STYLES, strict=True):
                values = [rows[measure][method, case] for case in cases.values()]
                axes.plot(
                    list(cases), values, style, color=COLOURS[colour], label=method, mfc="none"
                )
            if min(cases):
                axes.set_xscale("log")
            axes.set_xticks(list(cases), [f"{value:g}" for value in cases])
            axes.xaxis.set_minor_locator(NullLocator())
            axes.grid(alpha=0.25)
        if measure != "all_reached":
            panels[0].set_yscale("log")
            panels[0].yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panels[0].set_ylabel(title)
    for axes, name in zip(grid[-1], AXES, strict=True):
        axes.set_xlabel(name)
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    figure.savefig(path, dpi=90, metadata={"Software": None})
