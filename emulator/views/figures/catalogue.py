"""The figures by name."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from emulator.common.errors import InputError, suggest
from emulator.results.reading import Comparison, Run, Sweep
from emulator.views.choices import check_link, check_number, runs_on_trees, runs_with_frames
from emulator.views.figures.answers import (
    beacon_figure,
    connectivity_figure,
    packet_figure,
    reception_figure,
)
from emulator.views.figures.curves import SWEEP_FIGURES, sweep_figure, usual_measures
from emulator.views.figures.history import link_figure, outages_figure
from emulator.views.figures.network import network_figure
from emulator.views.packet_figures import PACKET_FIGURES

_WHOLE_RUN: dict[str, Callable[[Mapping[str, Run]], Figure]] = {
    "connectivity": connectivity_figure,
    "packets": packet_figure,
    **{name: partial(packet_figure, names=[name]) for name in PACKET_FIGURES},
    "beacons": beacon_figure,
    "reception": reception_figure,
    "outages": outages_figure,
}


def draw_figure(
    results: Run | Comparison | Sweep,
    name: str | None,
    frame: int | None,
    link: tuple[str, str] | None,
) -> Figure:
    is_sweep = isinstance(results, Sweep)
    known = [*SWEEP_FIGURES] if is_sweep else [*_WHOLE_RUN, "network", "link"]
    name = name or ("link" if link else "network" if frame is not None else None)
    if name and name not in known:
        hint = suggest(name, known, "figures")
        raise InputError(f"{results.path} has no figure called '{name}'. {hint}")
    if (frame is not None and name != "network") or (link and name != "link"):
        raise InputError("--frame goes with the figure 'network', and --link with 'link'.")
    if isinstance(results, Sweep):
        if results.results.empty:
            raise InputError(f"{results.path} has no finished point to draw. Finish the sweep.")
        return sweep_figure(results, SWEEP_FIGURES[name or "curves"] or usual_measures(results))

    runs = runs_with_frames(results)
    on_trees = runs_on_trees(runs)
    if name is None:
        streams = any(run.summary["offered"] for run in runs.values())
        beacons = any(run.summary["beacon_reception_by_distance"] for run in runs.values())
        name = (
            "connectivity"
            if on_trees == runs
            else "packets"
            if streams or not beacons
            else "beacons"
        )
    if name == "connectivity":
        on_trees = {label: run for label, run in runs.items() if "stations" not in run.tables}
    if name in ("connectivity", "outages", "link"):
        method = "csma" if "stations" in next(iter(runs.values())).tables else "relay"
        if not (runs := on_trees):
            raise InputError(
                f"'{name}' is a figure of trees, and {method} has none. Try 'packets'."
            )
    if name == "network":
        frames = pd.concat(run.frames for run in runs.values())
        if frame is None:
            frame = int(frames.nlargest(1, "outages")["frame"].iloc[0])
        check_number(runs.values(), "frames", "frame", frame)
        return network_figure(runs, frame)
    if name == "link":
        link = link or _worst_link(list(runs.values()))
        check_link(runs, link)
        return link_figure(runs, link)
    return _WHOLE_RUN[name](runs)


def _worst_link(runs: list[Run]) -> tuple[str, str]:
    links = pd.concat(run.table("links", ["tx", "rx", "outage"]) for run in runs)
    if links.empty:
        raise InputError("no frame of these results has a link to draw.")
    worst = links.groupby(["tx", "rx"], as_index=False).sum().nlargest(1, "outage").iloc[0]
    return worst["tx"], worst["rx"]
