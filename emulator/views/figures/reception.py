"""Figures of reception by distance, and of the time between receptions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from emulator.common.errors import InputError
from emulator.common.units import ceil_div
from emulator.measures.awareness import pir_counts
from emulator.results.reading import Run, Sweep
from emulator.results.sweep_distances import prr_rows
from emulator.views.figures.curves import PANELS_ACROSS, check_panels, check_swept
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
    curves = {label: pd.DataFrame(prr_rows(run.summary)) for label, run in runs.items()}
    return _prr_panels({"": curves}, kinds)


def beacon_figure(runs: Mapping[str, Run]) -> Figure:
    return prr_figure(runs, ["beacon"])


def sweep_prr_figure(sweep: Sweep, kinds: Sequence[str], panels: str | None) -> Figure:
    """A curve for each setting. panels: a key that gets a panel for each of its values."""
    table = sweep.prr_by_distance
    if panels:
        check_swept("--panels", panels, sweep.keys)
        check_panels(table, panels)
    names = {key: short_names(table[key].tolist()) for key in sweep.keys}

    def parts(rows: pd.DataFrame, keys: list[str], whole: str) -> dict[str, pd.DataFrame]:
        def label(setting: Any) -> str:
            values = ((key, names[key][value]) for key, value in zip(keys, setting, strict=True))
            return ", ".join(own if key == "variant" else in_words(key, own) for key, own in values)

        if not keys:
            return {whole: rows}
        return {label(setting): own for setting, own in rows.groupby(keys, sort=False)}

    others = [key for key in sweep.keys if key != panels]
    of_panels = parts(table, [panels] if panels else [], "").items()
    return _prr_panels({t: parts(rows, others, sweep.info["name"]) for t, rows in of_panels}, kinds)


def _prr_panels(panels: Mapping[str, Mapping[str, pd.DataFrame]], wanted: Sequence[str]) -> Figure:
    """panels: by their titles, the rows of each curve by its label."""
    curves = [(label, rows) for own in panels.values() for label, rows in own.items() if len(rows)]
    kinds = [kind for kind in wanted if any(kind in set(rows["kind"]) for _, rows in curves)]
    if not kinds:
        lacking = " or ".join(f"{kind}s" for kind in wanted)
        raise InputError(f"these results have no {lacking}. See beacons.rate_hz.")
    labels, cells = [*dict.fromkeys(label for label, _ in curves)], [*product(kinds, panels)]
    across = min(len(cells), PANELS_ACROSS)
    down = ceil_div(len(cells), across)
    figure, end_m = (
        new_figure(1 + (4.5 if across < 3 else 3.5) * across, 0.5 + 3.3 * down),
        Counter[str](),
    )
    figure.suptitle("With 95 % intervals", fontsize=9, color="0.4")
    for place, (kind, title) in enumerate(cells, start=1):
        axes = figure.add_subplot(down, across, place, title=plain(title))
        for label, every in ((label, rows) for label, rows in panels[title].items() if len(rows)):
            rows = every[every["kind"] == kind].sort_values("from_m")
            middles_m, style = (rows["from_m"] + rows["to_m"]) / 2, _style(labels.index(label))
            low, high = rows[["prr_ci_low", "prr_ci_high"]].to_numpy(float).T
            axes.plot(middles_m, rows["prr"], label=plain(label), **style)
            axes.fill_between(middles_m, low, high, color=style["color"], alpha=0.15, lw=0)
            is_shown = (rows["prr"] >= NEGLIGIBLE_PRR).shift(fill_value=True)
            end_m[kind] = max([end_m[kind], *rows["to_m"][is_shown]])
        axes.set(xlabel="Distance from the sender (m)", ylabel=f"PRR of {kind}s")
        axes.grid(alpha=0.25)
    for axes, (kind, _) in zip(figure.axes, cells, strict=True):
        axes.set(xlim=(0, end_m[kind]), ylim=(-0.03, 1.03))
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
