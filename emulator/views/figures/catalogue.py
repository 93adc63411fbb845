"""The figures by name."""

from collections.abc import Callable, Iterable, Mapping, Sequence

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
from emulator.views.packet_figures import PACKET_FIGURES
from emulator.views.quantities import FIGURE_TITLES

_WHOLE_RUN: dict[str, Callable[[Mapping[str, Run]], Figure]] = {
    "connectivity": connectivity_figure,
    "packets": summary_figure,
    "latency": latency_figure,
    "beacons": beacon_figure,
    "reception": reception_figure,
    "outages": outages_figure,
}
_DRAWN_FROM = {
    "packets": list(PACKET_FIGURES),
    "reception": ["delivery_ratio"],
    "outages": ["link_outage"],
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
        name = _SHORT_NAMES.get(name, name)
        _check_measured(results, results.results, [name])
        return sweep_figure(results, [name], against, panels)
    if against or panels:
        raise InputError("--against and --panels go with a sweep.")
    runs = runs_with_frames(results)
    summary = pd.DataFrame([flat_summary(run.summary) for run in runs.values()])
    _check_name(results, name, [*_WHOLE_RUN, "network", "link", *figure_names(summary, ())])
    _check_options(name, frame, link)
    name = _SHORT_NAMES.get(name or "", name or _usual_figure(runs))
    drawn = _of_runs(runs, name, frame, link)
    if name not in ("network", "link", "beacons", "latency"):
        _check_measured(results, summary, _DRAWN_FROM.get(name, [name]))
    return drawn


def _check_measured(
    results: Run | Comparison | Sweep, summary: pd.DataFrame, names: Sequence[str]
) -> None:
    measured = summary.dropna(axis=1, how="all")
    if not any(name in measured for name in names):
        hint = ", ".join([name for name in FIGURE_TITLES if name in measured][:6])
        raise InputError(
            f"{results.path} has no value of {names[0]}, so nothing to draw. It has {hint}."
        )


def _check_name(results: Run | Comparison | Sweep, name: str | None, known: Iterable[str]) -> None:
    if name and name not in (*known, *_SHORT_NAMES):
        hint = suggest(name, dict.fromkeys(known), "figures")
        raise InputError(f"{results.path} has no figure called '{name}'. {hint}")


def _check_options(name: str | None, frame: int | None, link: tuple[str, str] | None) -> None:
    if (frame is not None and name != "network") or (link and name != "link"):
        raise InputError("--frame goes with the figure 'network', and --link with 'link'.")


def _usual_figure(runs: Mapping[str, Run]) -> str:
    if runs_on_trees(runs) == runs and any(run.summary["frames_counted"] for run in runs.values()):
        return "connectivity"
    streams = any(run.summary["delivery_ratio"] is not None for run in runs.values())
    beacons = any(run.summary["beacon_reception_by_distance"] for run in runs.values())
    if streams:
        return "packets"
    return "beacons" if beacons else "network"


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
    return summary_figure(runs, [name])


def _worst_link(runs: list[Run]) -> tuple[str, str]:
    links = pd.concat(run.table("links", ["tx", "rx", "outage"]) for run in runs)
    if links.empty:
        raise InputError("no frame of these results has a link to draw.")
    worst = links.groupby(["tx", "rx"], as_index=False).sum().nlargest(1, "outage").iloc[0]
    return worst["tx"], worst["rx"]
