"""Figures of what a run's summary says."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from emulator.common.errors import InputError
from emulator.results.reading import Run
from emulator.views.figures.style import new_figure, plain
from emulator.views.packet_figures import PACKET_FIGURES, SHARES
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


def packet_figure(runs: Mapping[str, Run], names: Sequence[str] = tuple(PACKET_FIGURES)) -> Figure:
    """A panel for each of these figures, and a row for each run."""
    figure = new_figure(2.2 + 2.1 * len(names), 1.2 + 0.4 * len(runs))
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    figure.suptitle("With 95 % intervals", fontsize=10)
    for axes, name in zip(panels, names, strict=True):
        values = [run.summary[name] for run in runs.values()]
        for row, (value, run) in enumerate(zip(values, runs.values(), strict=True)):
            if value is not None:
                low, high = run.summary[f"{name}_ci"] or (value, value)
                bar = [[max(0, value - low)], [max(0, high - value)]]
                axes.errorbar(value, row, xerr=bar, fmt="o", capsize=3, color=COLOURS[0])
        known = [value for value in values if value is not None]
        if name in SHARES:
            axes.set_xlim(-0.04, 1.04)
        elif known and 0 < 20 * min(known) < max(known):
            axes.set_xscale("log")
        else:
            axes.set_xlim(0, 1.08 * axes.get_xlim()[1])
        axes.set_xlabel(PACKET_FIGURES[name].axis, fontsize=9)
        axes.grid(axis="x", alpha=0.25)
    panels[0].set_yticks(range(len(runs)), [plain(label) for label in runs])
    panels[0].set_ylim(len(runs) - 0.5, -0.5)
    return figure


def reception_figure(runs: Mapping[str, Run]) -> Figure:
    titles = ("Distance from the source (m)", "Packets received (share)")
    return _by_distance(runs, "reception_by_distance", *titles)


def beacon_figure(runs: Mapping[str, Run]) -> Figure:
    runs = {
        label: run for label, run in runs.items() if run.summary["beacon_reception_by_distance"]
    }
    if not runs:
        raise InputError("these results have no beacons. They take csma, and beacons.rate_hz.")
    titles = ("Distance from the sender (m)", "Beacons received (share)")
    return _by_distance(runs, "beacon_reception_by_distance", *titles)


def _by_distance(runs: Mapping[str, Run], key: str, across: str, up: str) -> Figure:
    figure = new_figure(5.5, 3.6)
    axes = figure.subplots()
    for index, (label, run) in enumerate(runs.items()):
        bins = run.summary[key]
        axes.plot(
            [(row["from_m"] + row["to_m"]) / 2 for row in bins],
            [row["ratio"] for row in bins],
            color=COLOURS[index % len(COLOURS)],
            marker=MARKERS[index % len(MARKERS)],
            mfc="none",
            label=plain(label),
        )
    axes.set(xlabel=across, ylabel=up)
    axes.set(xlim=(0, None), ylim=(-0.03, 1.03))
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    return figure
