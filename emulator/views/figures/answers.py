"""Figures of what a run's summary says."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from emulator.results.reading import Run
from emulator.views.figures.style import new_figure, plain
from emulator.views.palette import COLOURS, MARKERS


def connectivity_figure(runs: Mapping[str, Run]) -> Figure:
    figure = new_figure(5.5, 1.4 + 0.4 * len(runs))
    axes = figure.subplots()
    marks = {"connectivity_ceiling": ("ceiling", "|"), "connectivity_bound": ("bound", "d")}
    for row, summary in enumerate(run.summary for run in runs.values()):
        for key, (name, marker) in marks.items():
            if summary[key] is not None:
                style = {"ms": 16 if marker == "|" else 9, "mfc": "none", "color": "0.25"}
                axes.plot(summary[key], row, marker, label=name, **style)  # type: ignore[arg-type]
        if (value := summary["connectivity"]) is not None:
            low, high = summary["connectivity_ci"]
            bar, label = [[value - low], [high - value]], "measured, 95 % interval"
            axes.errorbar(value, row, xerr=bar, fmt="o", capsize=3, color=COLOURS[0], label=label)
    axes.set_yticks(range(len(runs)), [plain(label) for label in runs])
    axes.set(xlim=(-0.02, 1.02), ylim=(len(runs) - 0.5, -0.5))
    axes.set_xlabel("Connectivity (share of frames)")
    axes.grid(axis="x", alpha=0.25)
    handles, labels = axes.get_legend_handles_labels()
    named = dict(zip(labels, handles, strict=True))
    figure.legend(named.values(), named, loc="outside upper center", ncols=3, frameon=False)
    return figure


def reception_figure(runs: Mapping[str, Run]) -> Figure:
    figure = new_figure(5.5, 3.6)
    axes = figure.subplots()
    for index, (label, run) in enumerate(runs.items()):
        bins = run.summary["reception_by_distance"]
        axes.plot(
            [(row["from_m"] + row["to_m"]) / 2 for row in bins],
            [row["ratio"] for row in bins],
            color=COLOURS[index % len(COLOURS)],
            marker=MARKERS[index % len(MARKERS)],
            mfc="none",
            label=plain(label),
        )
    axes.set(xlabel="Distance from the source (m)", ylabel="Packets received (share)")
    axes.set(xlim=(0, None), ylim=(-0.03, 1.03))
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    return figure
