"""The pictures of the report."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emulator.measures.intervals import binomial_interval
from emulator.views.palette import COLOURS, MARKERS
from reports.schedulers.measure import ALGORITHMS


def draw_figures(data: dict[str, pd.DataFrame], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    figures = {"cases": _cases(data["runs"]), "calibration": _calibration(data["calibration"])}
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=100, metadata={"Software": None})


def _cases(runs: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    groups = ("paper", "vehicular", "random, M = 2", "random, M = 1")
    for axes, group in zip(figure.subplots(2, 2).flat, groups, strict=True):
        for index, name in enumerate(ALGORITHMS):
            rows = runs[(runs["group"] == group) & (runs["algorithm"] == name)]
            x, y = np.arange(len(rows)), rows["connectivity"]
            bars = [(y - rows["low"]).clip(lower=0), (rows["high"] - y).clip(lower=0)]
            place = x + 0.14 * (index - 2)
            axes.errorbar(
                place, y, bars, fmt=MARKERS[index], color=COLOURS[index], ms=4.5, label=name
            )
            axes.set_xticks(x, rows["case"])
        axes.set(title=group, ylabel="Connectivity (share of frames)", ylim=(-0.03, 1.03))
        axes.set(xlabel="Layout" if "random" in group else "", xlim=(-0.5, len(x) - 0.5))
        axes.grid(axis="y", alpha=0.25)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _calibration(bins: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6.2, 5.6), layout="constrained")
    axes, line = figure.subplots(), np.array([3e-5, 1])
    axes.fill_between(line, line / 2, line * 2, color="0.9", label="within a factor of two")
    axes.plot(line, line, color="0.4", lw=0.8)
    for index, (group, rows) in enumerate(bins.groupby("group")):
        measured = (rows["outages"] / rows["links"]).to_numpy()
        low, high = np.array(list(map(binomial_interval, measured, rows["links"]))).T
        predicted, bars = rows["predicted"] / rows["links"], [measured - low, high - measured]
        axes.errorbar(
            predicted, measured, bars, fmt=MARKERS[index], color=COLOURS[index], label=str(group)
        )
    axes.set(xscale="log", yscale="log", xlim=line, ylim=line)
    axes.set(xlabel="Predicted outage (share of links)", ylabel="Measured outage (share of links)")
    axes.legend(frameon=False, loc="lower right")
    return figure
