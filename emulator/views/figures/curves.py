"""A sweep's curves, with intervals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from emulator.common.errors import InputError, suggest
from emulator.common.units import ceil_div
from emulator.measures.catalogue import charted, measure_of
from emulator.results.capacity import Capacity, stored_search
from emulator.results.reading import Sweep
from emulator.views.figures.style import new_figure, plain
from emulator.views.key_titles import figure_title, in_words, key_title
from emulator.views.palette import COLOURS, MARKERS
from emulator.views.text import short_names

MOST_IN_LEGEND, MOST_PANELS, PANELS_ACROSS = 30, 12, 3
LOG_FROM = 50  # the largest value over the smallest
ZOOM_FROM = 0.9  # shares that are all above this get an axis that starts at the lowest
TICK_ROOM = 0.07  # of the axis, between two labels


class _Layout(NamedTuple):
    across: str
    curves: list[str]  # a curve for each setting of these keys
    panels: str | None
    names: Mapping[str, Mapping[Any, str]]  # of each key's values

    def label(self, key: str, value: Any) -> str:
        name = plain(self.names[key][value])
        return name if key == "variant" else plain(in_words(key, self.names[key][value]))

    def curve_label(self, setting: Sequence[Any]) -> str:
        """With one key, that is the legend's title."""
        if len(self.curves) == 1:
            return plain(self.names[self.curves[0]][setting[0]])
        return ", ".join(map(self.label, self.curves, setting))

    @property
    def legend_title(self) -> str | None:
        is_named = len(self.curves) == 1 and self.curves != ["variant"]
        return plain(key_title(self.curves[0])) if is_named else None


def usual_measures(sweep: Sweep) -> list[str]:
    """A search's own, or the first two that lead and are neither a mere mark nor always 0."""
    if search := stored_search(sweep):
        return [search.target.measure]
    summary = sweep.summary
    names = charted(summary)
    return ([name for name in names if summary[name].any()] or names or ["delivery_ratio"])[:2]


def draw_curve(axes: Axes, x: Sequence[Any], rows: pd.DataFrame, figure: str, **style: Any) -> None:
    """`figure` at each x, with its 95 % interval as a bar."""
    y = rows[figure]
    below, above = y - rows.get(f"{figure}_ci_low", y), rows.get(f"{figure}_ci_high", y) - y
    bars = [below.clip(lower=0), above.clip(lower=0)]
    axes.errorbar(x, y, yerr=bars, capsize=2.5, markersize=4.5, elinewidth=0.9, **style)
    axes.set_ylabel(figure_title(figure))
    axes.grid(alpha=0.25)
    if measure_of(figure).is_share:
        axes.set_ylim(-0.03, 1.03)


def sweep_figure(
    sweep: Sweep, measures: Sequence[str], against: str | None = None, panels: str | None = None
) -> Figure:
    by_seed = not sweep.keys or "seed" in (against, panels)
    table = sweep.results if by_seed else sweep.summary
    table = table.assign(**{name: float("nan") for name in measures if name not in table})
    layout = _layout(table, [*sweep.keys, "seed"] if by_seed else sweep.keys, against, panels)
    parts = list(table.groupby(layout.panels, sort=False)) if layout.panels else [(None, table)]
    settings = table[layout.curves].drop_duplicates().to_numpy(object).tolist()
    settings = settings if layout.curves else [[]]
    cells = [(figure, value, rows) for figure in measures for value, rows in parts]
    across = len(parts) if layout.panels and len(measures) > 1 else min(len(cells), PANELS_ACROSS)
    down = ceil_div(len(cells), across)

    labels = [layout.curve_label(setting) for setting in settings]
    in_legend = max(1, (12 + 46 * across) // (9 + max(14, *map(len, labels))))
    legend_rows = min(len(settings), MOST_IN_LEGEND) // in_legend
    canvas = new_figure(1 + 3.9 * across, 0.7 + 3.1 * down + 0.22 * legend_rows)
    has_bars = any(table.get(f"{name}_ci_low", table[name][:0]).notna().any() for name in measures)
    canvas.suptitle(plain(sweep.info["name"] + (", with 95 % intervals" if has_bars else "")))
    first_of: dict[str, Axes] = {}
    for place, (figure, value, rows) in enumerate(cells, start=1):
        axes = canvas.add_subplot(down, across, place, sharey=first_of.get(figure))
        first_of.setdefault(figure, axes)
        _draw_panel(axes, rows, figure, layout, settings)
        if layout.panels:
            axes.set_title(layout.label(layout.panels, value), fontsize=10)
    search = stored_search(sweep)
    for figure, axes in first_of.items():
        if search and figure == search.target.measure and not by_seed:
            _mark_search(axes, search)
        _scale_up(axes, table[figure], figure)
    keys = (zip(*axes.get_legend_handles_labels()[::-1], strict=True) for axes in canvas.axes)
    found = {label: handle for own in keys for label, handle in own}
    named = dict(sorted(found.items(), key=lambda item: item[0] not in labels))  # the bound last
    if 0 < len(named) <= MOST_IN_LEGEND + 1:
        canvas.legend(
            named.values(),
            named,
            loc="outside lower center",
            ncols=in_legend,
            frameon=False,
            title=layout.legend_title,
        )
    return canvas


def _layout(
    table: pd.DataFrame, keys: list[str], across: str | None, panels: str | None
) -> _Layout:
    """Against the first key that is a number. The next makes curves, and a third makes panels."""
    for option, key in (("--against", across), ("--panels", panels)):
        if key is not None:
            check_swept(option, key, keys, "seed")
    free = [key for key in keys if key != panels]
    if not free or (across and across == panels):
        raise InputError(
            f"{panels} cannot make both the panels and their axis. Choose another key."
        )
    varied = [key for key in free if table[key].nunique() > 1] or free[:1]
    across = across or ([key for key in varied if _is_numeric(table[key])] or varied)[0]
    others = [key for key in varied if key != across and table[key].nunique() > 1]
    if panels is None and len(others) > 1 and table[others[-1]].nunique() <= MOST_PANELS:
        panels = others.pop()
    if panels:
        check_panels(table, panels)
    return _Layout(across, others, panels, {key: short_names(table[key].tolist()) for key in keys})


def check_swept(option: str, key: str, swept: Sequence[str], *hinted: str) -> None:
    if key not in swept:
        hint = suggest(key, dict.fromkeys([*swept, *hinted]), "keys")
        raise InputError(f"{option} {key}: the sweep is not over that key. {hint}")


def check_panels(table: pd.DataFrame, key: str) -> None:
    if (count := table[key].nunique()) > MOST_PANELS:
        raise InputError(f"--panels {key} would make {count}, and {MOST_PANELS} fit a figure.")


def _is_numeric(values: "pd.Series[Any]") -> bool:
    return values.dtype.kind in "if"


def _draw_panel(
    axes: Axes, table: pd.DataFrame, figure: str, layout: _Layout, settings: list[list[Any]]
) -> None:
    across, bound = layout.across, measure_of(figure).bound
    numeric, names = _is_numeric(table[across]), layout.names[across]
    places = {value: place for place, value in enumerate(names)}
    table = table.sort_values(across, kind="stable") if numeric else table
    line = "-" if numeric and across != "seed" else "none"
    for index, setting in enumerate(settings):
        rows = table[table[layout.curves].eq(setting).all(axis=1)] if setting else table
        # Between names there is room to set the points of several curves side by side.
        beside = 0.4 * ((index + 0.5) / len(settings) - 0.5)
        x = rows[across].tolist() if numeric else [places[v] + beside for v in rows[across]]
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        label = layout.curve_label(setting)
        draw_curve(axes, x, rows, figure, color=colour, marker=marker, ls=line, label=label)
        if bound and rows[bound].notna().any():
            is_shared = table.groupby(across)[bound].nunique().max() == 1
            style: dict[str, Any] = {"color": "0.3" if is_shared else colour, "ls": ":"}
            if line == "none" or len(rows) == 1:
                style |= {"ls": "none", "marker": "_", "ms": 16}
            axes.plot(x, rows[bound], label="analytic bound", **style)
    axes.set_xlabel(plain(key_title(across)))
    if numeric:
        _scale_across(axes, table[across])
        return
    slanted = {"rotation": 30, "ha": "right"} if len("".join(names.values())) > 36 else {}
    axes.set_xticks(range(len(names)), [*map(plain, names.values())], **slanted)  # type: ignore[arg-type]
    axes.set_xlim(-0.5, len(names) - 0.5)


def _mark_search(axes: Axes, search: Capacity) -> None:
    level, value = search.target.level, search.value
    axes.axhline(level, color="0.3", ls="--", lw=0.9, label=f"target: {level:g}")
    if value is not None:
        axes.axvline(value, color="0.3", ls=":", lw=0.9, label=f"answer: {value:g}")


def _scale_across(axes: Axes, x: "pd.Series[Any]") -> None:
    above = x[x > 0]
    if x.min() >= 0 and len(above) and above.max() >= LOG_FROM * above.min():
        steps = x.drop_duplicates().sort_values().diff().dropna()
        if x.min() > 0:
            axes.set_xscale("log")
        elif steps.max() > 5 * steps.min():  # such as 0, 0.01, 0.1, 1
            axes.set_xscale("symlog", linthresh=above.min(), linscale=0.5)
    if x.nunique() <= 12 and (x.dtype.kind == "i" or axes.get_xscale() != "linear"):
        values = sorted(x.unique())
        axes.set_xticks(values, _uncrowded_labels(axes, values))
        axes.xaxis.set_minor_locator(NullLocator())


def _uncrowded_labels(axes: Axes, values: list[float]) -> list[str]:
    places = axes.xaxis.get_transform().transform(values)
    room, last, labels = TICK_ROOM * (places[-1] - places[0]), -math.inf, []
    for value, place in zip(values, places, strict=True):
        has_room = place - last >= room
        labels.append(f"{value:g}" if has_room else "")
        last = place if has_room else last
    return labels


def _scale_up(axes: Axes, y: "pd.Series[Any]", figure: str) -> None:
    if measure_of(figure).is_share:
        if ZOOM_FROM <= y.min() < 1:
            span = 1 - min(y.min(), axes.dataLim.ymin)
            axes.set_ylim(1 - 1.1 * span, 1 + 0.03 * span)
            axes.ticklabel_format(axis="y", useOffset=False)
        return
    if y.min() > 0 and y.max() >= LOG_FROM * y.min():
        axes.set_yscale("log")
    else:
        top = 1.05 * max(axes.get_ylim()[1], 0 if y.any() else 1)
        axes.set_ylim(-0.03 * top if y.min() == 0 else 0, top)
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
