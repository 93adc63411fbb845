"""The study's answer, and the misses of all methods against each axis."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from emulator.views.palette import COLOURS
from reports.versus import everybody, one_source
from reports.versus.everybody import BASE, DENSE, MODE_1, MODE_2, PLANNED
from reports.versus.page import Data, half_width

AXES: dict[str, dict[int, str]] = {
    "Vehicles on 2 km": {100: "100 vehicles", 200: BASE, 400: DENSE},
    "Bytes per packet": {300: "300 bytes", 1000: BASE, 2000: "2,000 bytes"},
    "Antennas": {1: "1 antenna", 2: BASE, 4: "4 antennas"},
}
# A colour for each way to decide. Dashes mean the sidelink's radio.
_STYLES = {
    "802.11p": (1, "^-"),
    "802.11p with DCC": (3, "v-"),
    "random slots": (4, "x-"),
    "slots by position": (2, "s-"),
    PLANNED: (0, "o-"),
    "random resources": (4, "x--"),
    MODE_2: (1, "^--"),
    MODE_1: (0, "o--"),
}
_PLAINLY = {
    "802.11p": "Wi-Fi (802.11p), unscheduled",
    PLANNED: "Wi-Fi's codes, scheduled",
    MODE_2: "5G sidelink, unscheduled",
    MODE_1: "5G sidelink, scheduled",
}
_WARNINGS = {
    "flooding, for latency": ("Everybody\nrepeats it", 1),
    one_source.CONTENDER: ("Scheduled\nrelays", 0),
}


def _draw_missed(axes: Axes, rows: pd.DataFrame, axis: str, labels: Mapping[str, str]) -> None:
    missed = 100 * rows.set_index(["method", "case"])["missed"].sort_index()
    for method, label in labels.items():
        (colour, style), seeds = _STYLES[method], [missed[method, c] for c in AXES[axis].values()]
        means, halves = [own.mean() for own in seeds], [*map(half_width, seeds)]
        axes.errorbar(
            list(AXES[axis]),
            means,
            halves,
            fmt=style,
            color=COLOURS[colour],
            label=label,
            capsize=2,
        )
    axes.set(xscale="log", yscale="log", xlabel=axis)
    axes.set_xticks(list(AXES[axis]), [f"{value:,}" for value in AXES[axis]])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.grid(alpha=0.25)


def draw_axes(rows: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    for axes, axis in zip(figure.subplots(1, len(AXES), sharey=True), AXES, strict=True):
        _draw_missed(axes, rows, axis, {method: method for method in everybody.METHODS})
    figure.axes[0].set(ylabel="Receptions missed (%)", ylim=(5e-4, 100))
    keys = figure.axes[0].get_legend_handles_labels()
    figure.legend(*keys, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def draw_answer(data: Data, path: Path) -> None:
    figure = Figure(figsize=(9.5, 3.7), layout="constrained")
    one, all_ = figure.subplots(1, 2, width_ratios=(1, 2))
    warnings = data["one_source"].set_index(["case", "method"])["latency_ms"].sort_index()
    for method, (label, colour) in _WARNINGS.items():
        seeds = warnings[one_source.BASE, method]
        one.bar(label, seeds.mean(), 0.6, yerr=half_width(seeds), color=COLOURS[colour], capsize=3)
    one.set(title="One vehicle warns all", ylabel="Mean delay (ms)")
    _draw_missed(all_, data["everybody"], "Vehicles on 2 km", _PLAINLY)
    all_.set(title="Every vehicle sends to all within 200 m", ylabel="Packets missed (%)")
    all_.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
