"""Figures of reception by distance, and of the time between receptions."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from emulator.common.errors import InputError
from emulator.measures.awareness import pir_counts
from emulator.results.reading import Run, Sweep
from emulator.results.sweep_distances import prr_rows
from emulator.views.figures.style import add_legend, new_figure, plain
from emulator.views.key_titles import in_words
from emulator.views.palette import COLOURS, MARKERS
from emulator.views.text import short_names
from emulator.views.view import view_of

KINDS = ("beacon", "message")
NEGLIGIBLE_PRR = 0.005  # the axis ends where all curves stay below this


def _style(index: int) -> dict[str, Any]:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    line = ("-", "--", ":")[index // len(COLOURS) % 3]
    return {"color": colour, "marker": marker, "ls": line, "mfc": "none", "ms": 4.5}


def reception_figure(runs: Mapping[str, Run]) -> Figure:
    figure = new_figure(5.5, 3.6)
    axes = figure.subplots()
    for index, (label, run) in enumerate(runs.items()):
        bins = run.summary["reception_by_distance"]
        middles_m = [(row["from_m"] + row["to_m"]) / 2 for row in bins]
        axes.plot(middles_m, [row["ratio"] for row in bins], label=plain(label), **_style(index))
    axes.set(xlabel="Distance from the source (m)", ylabel="Packets received (share)")
    axes.set(xlim=(0, None), ylim=(-0.03, 1.03))
    axes.grid(alpha=0.25)
    add_legend(figure)
    return figure


def prr_figure(runs: Mapping[str, Run], kinds: Sequence[str] = KINDS) -> Figure:
    return _prr_curves(
        {label: pd.DataFrame(prr_rows(run.summary)) for label, run in runs.items()}, kinds
    )


def beacon_figure(runs: Mapping[str, Run]) -> Figure:
    return prr_figure(runs, ["beacon"])


def sweep_prr_figure(sweep: Sweep, kinds: Sequence[str] = KINDS) -> Figure:
    """A curve for each setting."""
    table = sweep.prr_by_distance
    if not sweep.keys:
        return _prr_curves({sweep.info["name"]: table}, kinds)
    names = {key: short_names(table[key].tolist()) for key in sweep.keys}

    def label(setting: Any) -> str:
        values = ((key, names[key][value]) for key, value in zip(sweep.keys, setting, strict=True))
        return ", ".join(name if key == "variant" else in_words(key, name) for key, name in values)

    return _prr_curves(
        {label(own): rows for own, rows in table.groupby(sweep.keys, sort=False)}, kinds
    )


def _prr_curves(curves: Mapping[str, pd.DataFrame], wanted: Sequence[str]) -> Figure:
    curves = {label: rows for label, rows in curves.items() if len(rows)}
    kinds = [kind for kind in wanted if any(kind in set(rows["kind"]) for rows in curves.values())]
    if not kinds:
        lacking = " or ".join(f"{kind}s" for kind in wanted)
        raise InputError(f"these results have no {lacking}. See beacons.rate_hz.")
    figure = new_figure(1 + 4.5 * len(kinds), 3.8)
    figure.suptitle("With 95 % intervals", fontsize=9, color="0.4")
    for axes, kind in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        end_m = 0.0
        for index, (label, every) in enumerate(curves.items()):
            rows = every[every["kind"] == kind].sort_values("from_m")
            middles_m, style = (rows["from_m"] + rows["to_m"]) / 2, _style(index)
            low, high = rows[["prr_ci_low", "prr_ci_high"]].to_numpy(float).T
            axes.plot(middles_m, rows["prr"], label=plain(label), **style)
            axes.fill_between(middles_m, low, high, color=style["color"], alpha=0.15, lw=0)
            is_shown = (rows["prr"] >= NEGLIGIBLE_PRR).shift(fill_value=True)
            end_m = max([end_m, *rows["to_m"][is_shown]])
        axes.set(xlabel="Distance from the sender (m)", ylabel=f"PRR of {kind}s")
        axes.set(xlim=(0, end_m), ylim=(-0.03, 1.03))
        axes.grid(alpha=0.25)
    add_legend(figure)
    return figure


def pir_figure(runs: Mapping[str, Run]) -> Figure:
    """The share of gaps that are longer, on a logarithmic axis, as the tail is what matters."""
    figure = new_figure(5.5, 3.6)
    axes = figure.subplots()
    for index, (label, run) in enumerate(runs.items()):
        for kind, word, line in (("beacon", "beacons", "-"), ("data", "messages", "--")):
            if len(counts := pir_counts(view_of(run).accounts, kind)):
                longer = (counts.sum() - counts.cumsum()) / counts.sum()
                axes.plot(
                    [0, *counts.index],
                    [1, *longer],
                    drawstyle="steps-post",
                    color=COLOURS[index % len(COLOURS)],
                    ls=line,
                    label=plain(f"{label}, {word}"),
                )
    if not axes.lines:
        raise InputError("these results have no PIR, which takes beacons or repeated messages.")
    axes.set(xlabel="Packet inter-reception time, PIR (ms)", ylabel="Share that is longer")
    axes.set(xlim=(0, None), yscale="log")
    axes.grid(alpha=0.25)
    add_legend(figure)
    return figure
