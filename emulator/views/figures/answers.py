"""Figures of what a run's summary says."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from emulator.common.arrays import Real
from emulator.common.errors import InputError
from emulator.results.metrics import flat_summary
from emulator.results.parts import Parts
from emulator.results.reading import Run
from emulator.results.seeds import SHARES
from emulator.views.figures.style import new_figure, plain
from emulator.views.packet_figures import PACKET_FIGURES
from emulator.views.palette import COLOURS, MARKERS
from emulator.views.quantities import figure_title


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


def summary_figure(runs: Mapping[str, Run], names: Sequence[str] = tuple(PACKET_FIGURES)) -> Figure:
    """A panel for each of these figures, and a row for each run."""
    figure = new_figure(max(5.5, 2.2 + 2.1 * len(names)), 1.2 + 0.4 * len(runs))
    panels = figure.subplots(1, len(names), sharey=True, squeeze=False)[0]
    summaries = [flat_summary(run.summary) for run in runs.values()]
    for axes, name in zip(panels, names, strict=True):
        values = np.array([summary[name] for summary in summaries], float)
        low, high = (
            np.array([summary.get(f"{name}_ci_{end}") for summary in summaries], float)
            for end in ("low", "high")
        )
        bars = np.array([values - low, high - values]).clip(min=0)
        axes.errorbar(values, range(len(runs)), xerr=bars, fmt="o", capsize=3, color=COLOURS[0])
        if np.isfinite(bars).any():
            figure.suptitle("With 95 % intervals", fontsize=10)
        known = values[np.isfinite(values)].tolist()
        if name in SHARES:
            axes.set_xlim(-0.04, 1.04)
        elif known and 0 < 20 * min(known) < max(known):
            axes.set_xscale("log")
        else:
            right = 1.08 * axes.get_xlim()[1]
            axes.set_xlim(-0.04 * right * (0 in known), right)
        axes.set_xlabel(figure_title(name), fontsize=9)
        axes.grid(axis="x", alpha=0.25)
    panels[0].set_yticks(range(len(runs)), [plain(label) for label in runs])
    panels[0].set_ylim(len(runs) - 0.5, -0.5)
    return figure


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
    axes.set_xscale("log" if is_wide else "linear")
    axes.set(xlabel="Latency (ms)", ylabel="Delivered by then (share)")
    axes.set(xlim=(None if is_wide else 0, last_ms), ylim=(-0.03, 1.03))
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    return figure


def _latencies(run: Run) -> tuple[Real, Real]:
    """Rising latencies in ms, to four digits, and the share delivered within each."""
    counts = Counter[float]()
    for part in Parts(run.path, "deliveries", ["created_s", "received_s"]):
        latency_ms = 1e3 * (part["received_s"] - part["created_s"]).dropna().to_numpy()
        unit = 10 ** (np.floor(np.log10(latency_ms.clip(min=1e-6))) - 3)
        values, found = np.unique(np.round(latency_ms / unit) * unit, return_counts=True)
        counts.update(dict(zip(values.tolist(), found.tolist(), strict=True)))
    values, found = np.array(sorted(counts.items())).reshape(-1, 2).T
    return values, found.cumsum() / max(1, run.summary["delivered"] + run.summary["lost"])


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
