"""Figures of what a run's summary says."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.common.units import ceil_div
from emulator.measures.catalogue import flat_summary, measure_of
from emulator.measures.measure import Measure
from emulator.results.reading import Run
from emulator.views.figures.style import add_legend, new_figure, plain
from emulator.views.key_titles import figure_title
from emulator.views.palette import COLOURS
from emulator.views.view import view_of

MOST_ACROSS = 6


def summary_figure(runs: Mapping[str, Run], names: Sequence[str]) -> Figure:
    """A panel for each of these measures, and a row for each run."""
    lines = ceil_div(len(names), MOST_ACROSS)
    across = ceil_div(len(names), lines)
    figure = new_figure(
        0.08 * max(map(len, runs)) + max(5, 0.6 + 2.1 * across), lines * (1.3 + 0.27 * len(runs))
    )
    panels = figure.subplots(lines, across, sharey=True, squeeze=False).ravel()
    figure.set_layout_engine("constrained", wspace=0.06)
    rows = pd.DataFrame([flat_summary(run.summary) for run in runs.values()])
    for axes, name in zip(panels, names, strict=False):
        _draw_measure(axes, rows, measure_of(name))
    for axes in panels[len(names) :]:
        axes.remove()
    panels[0].set_yticks(range(len(runs)), [plain(label) for label in runs])
    panels[0].set_ylim(len(runs) - 0.5, -0.5)
    add_legend(figure)
    return figure


def _draw_measure(axes: Axes, rows: pd.DataFrame, measure: Measure) -> None:
    columns = [f"{measure.key}{end}" for end in ("", "_ci_low", "_ci_high")]
    values, low, high = rows.reindex(columns=columns).to_numpy(float).T
    bars = np.array([values - low, high - values]).clip(min=0)
    has_interval = np.isfinite(low)
    for own, fill, label in (
        (has_interval, None, "with 95 % interval"),
        (~has_interval, "w", "no interval"),
    ):
        if np.isfinite(values[own]).any():
            style: dict[str, Any] = {"fmt": "o", "capsize": 3, "color": COLOURS[0], "mfc": fill}
            axes.errorbar(values[own], rows.index[own], xerr=bars[:, own], label=label, **style)
    limits = {"ceiling": (measure.ceiling, "|", 14), "analytic bound": (measure.bound, "d", 8)}
    for name, (key, marker, size) in limits.items():
        if key and rows[key].notna().any():
            axes.plot(rows[key], rows.index, marker, ms=size, mfc="none", color="0.25", label=name)
    known = values[np.isfinite(values)].tolist()
    if measure.is_share:
        least = np.nanmin([1, *values, *low])
        start = next(end for end in (0.95, 0.9, 0.8, 0) if end <= least)  # so that intervals show
        axes.set_xlim(start - 0.04 * (1 - start), 1 + 0.04 * (1 - start))
    elif known and 0 < 20 * min(known) < max(known):
        axes.set_xscale("log")
    else:
        right = 1.08 * axes.get_xlim()[1] if any(known) else 1
        axes.set_xlim(-0.04 * right if 0 in known else 0, right)
        axes.locator_params("x", nbins=4)
    axes.set_xlabel(figure_title(measure.key), fontsize=9)
    axes.tick_params("x", labelsize=8)
    if measure.better:
        axes.set_title(f"{measure.better} is better", fontsize=8, color="0.4")
    axes.grid(axis="x", alpha=0.25)


def latency_figure(runs: Mapping[str, Run]) -> Figure:
    """Lost deliveries count too, so a curve ends at its run's delivery ratio."""
    figure, curves = new_figure(5.5, 3.6), {label: _latencies(run) for label, run in runs.items()}
    axes = figure.subplots()
    every_ms = np.concatenate([latency_ms for latency_ms, _ in curves.values()])
    if not len(every_ms):
        raise InputError("nothing was delivered in these results, so there is no latency to draw.")
    is_wide = every_ms.max() >= 50 * every_ms.min() > 0
    last_ms = every_ms.max() * (1.3 if is_wide else 1.05)
    for index, (label, (latency_ms, share)) in enumerate(curves.items()):
        if len(share):
            axes.plot(
                [latency_ms[0], *latency_ms, last_ms],
                [0, *share, share[-1]],
                drawstyle="steps-post",
                color=COLOURS[index % len(COLOURS)],
                ls=("-", "--", "-.", ":")[index % 4],
                label=plain(label),
            )
        else:
            axes.plot([], [], " ", label=plain(f"{label}: nothing delivered"))
    axes.set_xscale("log" if is_wide else "linear")
    axes.set(xlabel="Latency (ms)", ylabel="Delivered by then (share)")
    axes.set(xlim=(None if is_wide else 0, last_ms), ylim=(-0.03, 1.03))
    axes.grid(alpha=0.25)
    add_legend(figure)
    return figure


def _latencies(run: Run) -> tuple[Real, Real]:
    """Rising latencies in ms, to four digits, and the share delivered within each."""
    counts = Counter[float]()
    for part in view_of(run).accounts.counted_parts("deliveries", "created_s", "received_s"):
        latency_ms = 1e3 * (part["received_s"] - part["created_s"]).dropna().to_numpy()
        unit = 10 ** (np.floor(np.log10(latency_ms.clip(min=1e-6))) - 3)
        values, found = np.unique(np.round(latency_ms / unit) * unit, return_counts=True)
        counts.update(dict(zip(values.tolist(), found.tolist(), strict=True)))
    values, found = np.array(sorted(counts.items())).reshape(-1, 2).T
    return values, found.cumsum() / max(1, run.summary["delivered"] + run.summary["lost"])
