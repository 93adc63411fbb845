"""The figures by name."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd
from matplotlib.figure import Figure

from emulator.common.errors import InputError, suggest
from emulator.results.metrics import flat_summary
from emulator.results.reading import Comparison, Run, Sweep
from emulator.results.seeds import figure_names
from emulator.views.choices import check_link, check_number, runs_on_trees, runs_with_frames
from emulator.views.figures.answers import (
    beacon_figure,
    connectivity_figure,
    latency_figure,
    reception_figure,
    summary_figure,
)
from emulator.views.figures.curves import sweep_figure, usual_measures
from emulator.views.figures.history import link_figure, outages_figure
from emulator.views.figures.network import network_figure

_WHOLE_RUN: dict[str, Callable[[Mapping[str, Run]], Figure]] = {
    "connectivity": connectivity_figure,
    "packets": summary_figure,
    "latency": latency_figure,
    "beacons": beacon_figure,
    "reception": reception_figure,
    "outages": outages_figure,
}
_SHORT_NAMES = {"power": "mean_power_mw", "sum-rate": "sum_rate_bps_hz"}


def draw_figure(
    results: Run | Comparison | Sweep,
    name: str | None = None,
    *,
    frame: int | None = None,
    link: tuple[str, str] | None = None,
    against: str | None = None,
    panels: str | None = None,
) -> Figure:
    name = name or ("link" if link else "network" if frame is not None else None)
    if isinstance(results, Sweep):
        if results.results.empty:
            raise InputError(f"{results.path} has no finished point to draw. Finish the sweep.")
        _check_name(results, name, ["curves", *figure_names(results.results, results.keys)])
        _check_options(name, frame, link)
        if name is None or name == "curves":
            return sweep_figure(results, usual_measures(results), against, panels)
        return sweep_figure(results, [_SHORT_NAMES.get(name, name)], against, panels)
    if against or panels:
        raise InputError("--against and --panels go with a sweep.")
    runs = runs_with_frames(results)
    summary = pd.DataFrame([flat_summary(run.summary) for run in runs.values()])
    _check_name(results, name, [*_WHOLE_RUN, "network", "link", *figure_names(summary, ())])
    _check_options(name, frame, link)
    return _of_runs(runs, name or _usual_figure(runs), frame, link)


def _check_name(results: Run | Comparison | Sweep, name: str | None, known: Iterable[str]) -> None:
    if name and name not in (*known, *_SHORT_NAMES):
        hint = suggest(name, dict.fromkeys(known), "figures")
        raise InputError(f"{results.path} has no figure called '{name}'. {hint}")


def _check_options(name: str | None, frame: int | None, link: tuple[str, str] | None) -> None:
    if (frame is not None and name != "network") or (link and name != "link"):
        raise InputError("--frame goes with the figure 'network', and --link with 'link'.")


def _usual_figure(runs: Mapping[str, Run]) -> str:
    if runs_on_trees(runs) == runs:
        return "connectivity"
    streams = any(run.summary["offered"] for run in runs.values())
    beacons = any(run.summary["beacon_reception_by_distance"] for run in runs.values())
    return "packets" if streams or not beacons else "beacons"


def _of_runs(
    runs: Mapping[str, Run], name: str, frame: int | None, link: tuple[str, str] | None
) -> Figure:
    if name in ("connectivity", "outages", "link"):
        method = "csma" if "stations" in next(iter(runs.values())).tables else "relay"
        scheduled = {label: run for label, run in runs.items() if "stations" not in run.tables}
        if not (runs := scheduled if name == "connectivity" else runs_on_trees(runs)):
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
    if name in _WHOLE_RUN:
        return _WHOLE_RUN[name](runs)
    return summary_figure(runs, [_SHORT_NAMES.get(name, name)])


def _worst_link(runs: list[Run]) -> tuple[str, str]:
    links = pd.concat(run.table("links", ["tx", "rx", "outage"]) for run in runs)
    if links.empty:
        raise InputError("no frame of these results has a link to draw.")
    worst = links.groupby(["tx", "rx"], as_index=False).sum().nlargest(1, "outage").iloc[0]
    return worst["tx"], worst["rx"]
