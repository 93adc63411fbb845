"""Each vehicle's speed over time, and when it first had a message."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emulator.common.units import ceil_div
from emulator.results.reading import Run
from emulator.views.figures.style import CRASH, add_legend, new_figure, plain
from emulator.views.palette import COLOURS
from emulator.views.view import view_of

MOST_FRAMES, PANELS_ACROSS = 1500, 4
LONGEST_GAP_S = 1.0  # on demand, speeds are logged only in the frames that are played


def speeds_figure(runs: Mapping[str, Run]) -> Figure:
    down, across = ceil_div(len(runs), PANELS_ACROSS), min(len(runs), PANELS_ACROSS)
    figure = new_figure(max(5.5, 1 + 3.3 * across), 0.5 + 2.7 * down)
    for place, (label, run) in enumerate(runs.items(), start=1):
        first = figure.axes[0] if figure.axes else None
        axes = figure.add_subplot(down, across, place, sharex=first, sharey=first)
        axes.set_title(plain(f"{label}\n{_draw_speeds(axes, run)}"), fontsize=9)
        axes.set(xlabel="Time (s)", ylabel="Speed (m/s)")
        axes.grid(alpha=0.25)
    add_legend(figure)
    return figure


def _draw_speeds(axes: Axes, run: Run) -> str:
    """Returns a caption."""
    step = ceil_div(len(run.frames), MOST_FRAMES)
    rows = run.table("nodes", ["frame", "node", "speed_mps"], frame=range(0, len(run.frames), step))
    rows["time_s"] = rows["frame"].map(run.frames["time_s"])
    tracks: dict[Any, Any] = {
        node: own[["time_s", "speed_mps"]].to_numpy() for node, own in rows.groupby("node")
    }
    messages = run.table("messages", ["packet", "origin", "time_s"])
    packets = messages["packet"].dropna().tolist()
    due = run.table("deliveries", ["node", "received_s"], packet=packets)
    warned_s = due.dropna().groupby("node")["received_s"].min()
    gap_s = max(LONGEST_GAP_S, 1.5 * step * run.info["scenario"]["frame"]["period_ms"] / 1e3)
    is_dense = len(rows) > 20_000
    for is_warned, colour, label in (
        (False, "0.6", "no message yet"),
        (True, COLOURS[0], "has had one"),
    ):
        pieces = []
        for node, track in tracks.items():
            cut = track[:, 0].searchsorted(warned_s.get(node, np.inf))
            own = track[max(0, cut - 1) :] if is_warned else track[:cut]
            if len(own) > 1:
                pieces += np.split(own, np.flatnonzero(np.diff(own[:, 0]) > gap_s) + 1)
        if pieces:
            line = np.vstack([part for piece in pieces for part in (piece, [[np.nan, np.nan]])])
            axes.plot(*line.T, color=colour, lw=0.9, label=label, rasterized=is_dense)

    def mark(times_s: "pd.Series[float]", label: str, **style: Any) -> None:
        """times_s: by node. A node whose speed was not logged about then gets no mark."""
        points = [
            (time_s, np.interp(time_s, *tracks[node].T))
            for node, time_s in times_s.items()
            if node in tracks and np.abs(tracks[node][:, 0] - time_s).min() <= gap_s
        ]
        if points:
            axes.plot(*np.array(points).T, label=label, **style)

    mark(warned_s, "first receives", marker="o", ls="", ms=3.5, color=COLOURS[0], mec="k", mew=0.4)
    sent_s = messages.groupby("origin")["time_s"].min()
    mark(sent_s, "first sends", marker="D", ls="", ms=6, mfc="none", color=COLOURS[1])
    if len(crashes := run.table("collisions")):
        axes.plot(crashes["time_s"], crashes["collider_speed_mps"], label="collision", **CRASH)
    caption = f"{len(warned_s)} of {due['node'].nunique()} addressed got a message"
    note = (
        "\n(on demand, speeds are logged only in frames)"
        if view_of(run).accounts.is_on_demand
        else ""
    )
    return (caption if packets else "no messages") + note
