"""One frame from above."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from emulator.results.reading import Run
from emulator.views.applications import collisions_by_frame
from emulator.views.figures.style import new_figure, plain
from emulator.views.orientation import Orientation
from emulator.views.palette import HOPS, OUTAGE, slot_colours

MOST_NAMED, LONGEST_NAME = 60, 4  # more names, or longer ones, would cover each other
_CRASH: dict[str, Any] = {"marker": (8, 1), "ls": "", "ms": 14, "color": "#F0A500", "zorder": 1}
_BUILDING: dict[str, Any] = {"facecolor": "0.9", "edgecolor": "0.7", "linewidth": 0.6}

Places = Mapping[str, tuple[float, float]]


def network_figure(runs: Mapping[str, Run], frame: int) -> Figure:
    nodes = {label: run.table("nodes", frame=frame) for label, run in runs.items()}
    frames = {label: run.table("frames", frame=frame) for label, run in runs.items()}
    orientation, count = Orientation.of(pd.concat(nodes.values())), len(runs)
    colours = slot_colours(int(pd.concat(frames.values())["slots"].max()))
    figure = (
        new_figure(9, 0.7 + 1.9 * count) if orientation.thin else new_figure(0.8 + 3.8 * count, 4.7)
    )
    grid = (count, 1) if orientation.thin else (1, count)
    panels = figure.subplots(*grid, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (label, run) in zip(panels, runs.items(), strict=True):
        placed = orientation.place(nodes[label])
        at = dict(zip(placed["node"], zip(placed["x_m"], placed["y_m"], strict=True), strict=True))
        if "transmissions" in run.tables:
            title = f"{label}, frame {frame}: {_draw_receptions(axes, at, run, frame, colours)}"
        else:
            title = f"{label}, frame {frame}: {_draw_tree(axes, at, run, frame, colours)}"
        _draw_buildings(axes, orientation.place(run.table("buildings")))
        _draw_nodes(axes, placed, at, frames[label]["source"])
        crashes = collisions_by_frame(run)
        crashes = orientation.place(crashes[crashes["frame"] <= frame])
        axes.plot(crashes["x_m"], crashes["y_m"], **_CRASH)
        axes.set_title(plain(title), fontsize=10)
        axes.set(xlabel=orientation.titles[0], ylabel=orientation.titles[1])
        axes.set_aspect("auto" if orientation.thin else "equal")
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.margins(0.04, 0.14 if orientation.thin else 0.05)
        axes.label_outer()
    named = range(len(colours)) if len(colours) <= 8 else (0, len(colours) // 2, len(colours) - 1)
    keys: list[Artist] = [
        Line2D([], [], color=colours[slot], lw=2, label=f"slot {slot}") for slot in named
    ]
    if any("transmissions" not in run.tables for run in runs.values()):
        keys.append(Line2D([], [], color=OUTAGE, lw=2, ls="--", marker="X", ms=9, label="outage"))
    if any("stations" in run.tables for run in runs.values()):
        keys.append(Line2D([], [], color=HOPS[0], lw=1, label="first copy"))
    if any("transmissions" in run.tables for run in runs.values()):
        keys.append(Line2D([], [], color=OUTAGE, ls="", marker="x", ms=8, label="missed"))
    if any(run.summary["collisions"] for run in runs.values()):
        keys.append(Line2D([], [], label="collision", **_CRASH))
    if any("buildings" in run.tables for run in runs.values()):
        keys.append(Patch(label="building", **_BUILDING))
    keys.append(Line2D([], [], color="k", ls="", marker="*", ms=11, label="source"))
    columns = 8 if figure.get_figwidth() > 8 else 4
    figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _draw_receptions(axes: Axes, at: Places, run: Run, frame: int, colours: list[str]) -> str:
    received = run.table("events", ["peer", "node", "slot"], frame=frame, kind="receive")
    for tx, rx, slot in received.to_numpy().tolist():
        if tx in at and rx in at:
            colour = HOPS[0] if pd.isna(slot) else colours[int(slot)]
            axes.plot(*zip(at[tx], at[rx], strict=True), color=colour, lw=0.8)
    missed = run.table("deliveries", ["node"], lost_frame=frame)["node"]
    for node in missed[missed.isin(at)]:
        axes.plot(*at[node], "x", color=OUTAGE, ms=9, zorder=4)
    return f"{len(received)} first copies, {len(missed)} missed"


def _draw_tree(axes: Axes, at: Places, run: Run, frame: int, colours: list[str]) -> str:
    links = run.table("links", frame=frame)
    for link in links.to_dict("records"):
        if link["tx"] in at and link["rx"] in at:
            x, y = zip(at[link["tx"]], at[link["rx"]], strict=True)
            if link["outage"]:
                axes.plot(x, y, "--", color=OUTAGE, lw=2.4)
                axes.plot(sum(x) / 2, sum(y) / 2, "X", color=OUTAGE, ms=11, mec="w", zorder=4)
            else:
                axes.plot(x, y, color=colours[int(link["slot"])], lw=1.8)
    return f"{links['outage'].sum()} of {len(links)} links in outage"


def _draw_buildings(axes: Axes, corners: pd.DataFrame) -> None:
    """They do not widen the view: a town is much larger than the network in it."""
    if len(corners):
        firsts = np.flatnonzero(np.diff(corners["building"])) + 1
        outlines = np.split(corners[["x_m", "y_m"]].to_numpy(), firsts)
        axes.add_collection(PolyCollection(outlines, zorder=0, **_BUILDING), autolim=False)


def _draw_nodes(axes: Axes, nodes: pd.DataFrame, at: Places, source: "pd.Series[str]") -> None:
    axes.plot(nodes["x_m"], nodes["y_m"], "o", color="0.2", ms=4)
    root = nodes[nodes["node"].isin(source)]
    axes.plot(root["x_m"], root["y_m"], "*", color="k", ms=13)
    brief = len(at) <= MOST_NAMED and all(len(name) <= LONGEST_NAME for name in at)
    for name, point in at.items() if brief else ():
        text = plain(name)
        label = axes.annotate(text, point, xytext=(3, 4), textcoords="offset points", fontsize=6)
        label.set_in_layout(False)
