"""One frame from above."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from emulator.results.reading import Run
from emulator.views.applications import collisions_by_frame
from emulator.views.choices import check_number, frames_at_the_time, timekeeper
from emulator.views.figures.style import CRASH, add_legend, new_figure, plain
from emulator.views.fleet import fixed_nodes
from emulator.views.orientation import Orientation
from emulator.views.palette import slot_colours
from emulator.views.text import seconds
from emulator.views.view import Places, view_of

MOST_NAMED, LONGEST_NAME = 60, 4  # more names, or longer ones, would cover each other
_BUILDING: dict[str, Any] = {"facecolor": "0.9", "edgecolor": "0.7", "linewidth": 0.6}
_FIXED: dict[str, Any] = {"marker": "s", "ls": "", "ms": 14, "mfc": "none", "color": "0.2"}


def network_figure(runs: Mapping[str, Run], asked: int | None) -> Figure:
    shown = _frames_to_show(runs, asked)
    nodes = {label: run.table("nodes", frame=shown[label]) for label, run in runs.items()}
    frames = {label: run.table("frames", frame=shown[label]) for label, run in runs.items()}
    orientation, count = Orientation.of(pd.concat(nodes.values())), len(runs)
    slotted = (frames[label] for label, run in runs.items() if view_of(run).colours_slots)
    colours = slot_colours(max((int(n) for rows in slotted for n in rows["slots"]), default=0))
    figure = (
        new_figure(9, 0.7 + 1.9 * count) if orientation.thin else new_figure(0.8 + 3.8 * count, 4.7)
    )
    grid = (count, 1) if orientation.thin else (1, count)
    panels = figure.subplots(*grid, squeeze=False).ravel()
    for axes, (label, run) in zip(panels, runs.items(), strict=True):
        frame, placed = shown[label], orientation.place(nodes[label])
        at = dict(zip(placed["node"], zip(placed["x_m"], placed["y_m"], strict=True), strict=True))
        when = "".join(f" at {seconds(time_s)}" for time_s in frames[label]["time_s"])
        caption = view_of(run).draw_frame(axes, at, frame, colours)
        gap = " " if orientation.thin or count == 1 else "\n"  # panels side by side are narrow
        title = f"{label}, frame {frame}{when}:{gap}{caption}"
        _draw_buildings(axes, orientation.place(run.table("buildings")))
        _draw_nodes(axes, placed, at, frames[label]["source"])
        if len(fixed := placed[placed["node"].isin(fixed_nodes(run))]):
            axes.plot(fixed["x_m"], fixed["y_m"], label="roadside unit", **_FIXED)
        crashes = collisions_by_frame(run)
        crashes = orientation.place(crashes[crashes["frame"] <= frame])
        if len(crashes):
            axes.plot(crashes["x_m"], crashes["y_m"], label="collision", **CRASH)
        axes.set_title(plain(title), fontsize=10)
        axes.set(xlabel=orientation.titles[0], ylabel=orientation.titles[1])
        axes.set_aspect("auto" if orientation.thin else "equal", adjustable="datalim")
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.margins(0.04, 0.14 if orientation.thin else 0.05)
        axes.label_outer()
    ground = np.concatenate([axes.dataLim.get_points() for axes in panels])
    for axes in panels:  # Matplotlib cannot share both axes of panels that widen their view
        axes.update_datalim(ground)
        axes.autoscale_view()
    named = range(len(colours)) if len(colours) <= 8 else (0, len(colours) // 2, len(colours) - 1)
    for slot in named:
        panels[0].plot([], [], color=colours[slot], lw=2, label=f"slot {slot}")
    add_legend(figure)
    return figure


def _frames_to_show(runs: Mapping[str, Run], frame: int | None) -> dict[str, int]:
    """Each run's, all at one time as on the page."""
    lead = timekeeper(runs)
    if frame is None:
        label, frame = _with_most_outages(runs)
        lead = lead and label
    check_number(runs.values(), "frames", "frame", frame)
    if lead is None:
        return dict.fromkeys(runs, frame)
    return {
        label: max(0, int(frames_at_the_time(run, runs[lead], np.array([frame]))[0]))
        for label, run in runs.items()
    }


def _with_most_outages(runs: Mapping[str, Run]) -> tuple[str, int]:
    frames = pd.concat(run.frames.assign(run=label) for label, run in runs.items())
    from_s = max(view_of(run).accounts.counted_from_s for run in runs.values())
    counted = frames[frames["time_s"] >= from_s]
    worst = (counted if len(counted) else frames).nlargest(1, "outages").iloc[0]
    return worst["run"], int(worst["frame"])


def _draw_buildings(axes: Axes, corners: pd.DataFrame) -> None:
    """They do not widen the view: a town is much larger than the network in it."""
    if len(corners):
        firsts = np.flatnonzero(np.diff(corners["building"])) + 1
        outlines = np.split(corners[["x_m", "y_m"]].to_numpy(), firsts)
        axes.add_collection(
            PolyCollection(outlines, zorder=0, label="building", **_BUILDING), autolim=False
        )


def _draw_nodes(axes: Axes, nodes: pd.DataFrame, at: Places, source: "pd.Series[str]") -> None:
    axes.plot(nodes["x_m"], nodes["y_m"], "o", color="0.2", ms=4)
    root = nodes[nodes["node"].isin(source)]
    axes.plot(root["x_m"], root["y_m"], "*", color="k", ms=13, label="source")
    brief = len(at) <= MOST_NAMED and all(len(name) <= LONGEST_NAME for name in at)
    for name, point in at.items() if brief else ():
        text = plain(name)
        label = axes.annotate(text, point, xytext=(3, 4), textcoords="offset points", fontsize=6)
        label.set_in_layout(False)
