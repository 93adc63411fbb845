"""Links over time."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from emulator.common.errors import InputError
from emulator.results.reading import Run
from emulator.storage.tables import Cause
from emulator.views.choices import check_link
from emulator.views.figures.style import new_figure, plain
from emulator.views.palette import CAUSES
from emulator.views.text import link_name

MOST_ROWS = 25


def outages_figure(runs: Mapping[str, Run]) -> Figure:
    columns = ["frame", "tx", "rx", "cause"]
    failed = {label: run.table("links", columns, outage=True) for label, run in runs.items()}
    counts = pd.concat(failed.values())[["tx", "rx"]].value_counts()
    rows = {link: row for row, link in enumerate(counts.index[:MOST_ROWS])}
    names = [plain(link_name(*link)) for link in rows]
    if len(counts) > MOST_ROWS:
        names.append(f"{len(counts) - MOST_ROWS} others")
    figure = new_figure(1.8 + 3.2 * len(runs), 1.7 + 0.17 * len(names))
    panels = figure.subplots(1, len(runs), sharey=True, squeeze=False)[0]
    for axes, (label, table) in zip(panels, failed.items(), strict=True):
        row = [rows.get(link, MOST_ROWS) for link in zip(table["tx"], table["rx"], strict=True)]
        colours = [CAUSES[cause] for cause in table["cause"]]
        axes.scatter(table["frame"], row, c=colours, marker="|", s=70, rasterized=len(row) > 5000)
        axes.set(title=plain(label), xlabel="Frame", xlim=(-1, len(runs[label].frames)))
        axes.set_yticks(range(len(names)), names, fontsize=7)
        axes.set_ylim(max(1, len(names)) - 0.4, -0.6)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(axis="y", alpha=0.2)
    panels[0].set_ylabel("Link, worst first" if names else "No link was in outage")
    _legend(figure, [], pd.concat(failed.values())["cause"], "s")
    return figure


def link_figure(runs: Mapping[str, Run], link: tuple[str, str] | None = None) -> Figure:
    link = link or _worst_link(runs)
    check_link(runs, link)
    figure = new_figure(2 + 3.4 * len(runs), 5.8)
    figure.suptitle(plain(f"Link {link_name(*link)}"))
    grid = figure.subplots(
        3, len(runs), sharex=True, sharey="row", squeeze=False, height_ratios=[2, 1, 1]
    )
    planned = {"color": "0.6", "marker": "_", "ls": "", "ms": 5}
    actual = {"color": "0.1", "marker": ".", "ls": "", "ms": 3}
    causes = []
    for (sinr, power, age), (label, run) in zip(grid.T, runs.items(), strict=True):
        rows = run.table("links", tx=link[0], rx=link[1])
        rows = rows.merge(run.frames[["frame", "time_s", "threshold_db"]], on="frame")
        time_s, failed = rows["time_s"], rows[rows["outage"]]
        sinr.plot(time_s, rows["threshold_db"], ":", color="0.3", drawstyle="steps-mid")
        for axes, column in ((sinr, "sinr_db"), (power, "power_mw")):
            axes.plot(time_s, rows[f"planned_{column}"], **planned)
            axes.plot(time_s, rows[column], **actual)
        for cause, group in failed.groupby("cause"):
            style = {"color": CAUSES[Cause(str(cause))], "marker": "X", "ls": ""}
            sinr.plot(group["time_s"], group["sinr_db"], **style)
            silent = group["time_s"][group["sinr_db"].isna()]  # these never sent: on the floor
            floor = sinr.get_xaxis_transform()
            sinr.plot(silent, [0.03] * len(silent), transform=floor, **style)
        age.plot(time_s, rows["csi_age_s"] * 1e3, **actual)
        if (rows["planned_power_mw"] > 0).any():
            power.set_yscale("log", nonpositive="mask")
        sinr.set_title(plain(label), fontsize=10)
        age.set_xlabel("Time (s)")
        causes.append(failed["cause"])
    for axes, title in zip(grid[:, 0], ("SINR (dB)", "Power (mW)", "CSI age (ms)"), strict=True):
        axes.set_ylabel(title)
    styles = {"planned": planned, "actual": actual, "threshold": {"color": "0.3", "ls": ":"}}
    keys = [Line2D([], [], label=name, **style) for name, style in styles.items()]  # type: ignore[arg-type]
    _legend(figure, keys, pd.concat(causes), "X")
    return figure


def _worst_link(runs: Mapping[str, Run]) -> tuple[str, str]:
    links = pd.concat(run.table("links", ["tx", "rx", "outage"]) for run in runs.values())
    if links.empty:
        raise InputError("no frame of these results has a link to draw.")
    worst = links.groupby(["tx", "rx"], as_index=False).sum().nlargest(1, "outage").iloc[0]
    return worst["tx"], worst["rx"]


def _legend(figure: Figure, keys: list[Line2D], causes: "pd.Series[str]", marker: str) -> None:
    keys = keys + [
        Line2D([], [], color=colour, marker=marker, ls="", label=cause.replace("_", " "))
        for cause, colour in CAUSES.items()
        if causes.eq(cause).any()
    ]
    if keys:
        columns = 7 if figure.get_figwidth() > 8 else 3
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
