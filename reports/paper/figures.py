"""The counterparts of the paper's figures 3 to 12."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emulator.measures.catalogue import measure_of
from emulator.views.figures.curves import draw_curve
from emulator.views.palette import COLOURS, MARKERS
from reports.paper.data import Data
from reports.paper.measure import COMMON_RATE, GAMMAS, RATES, SLOTS

LINES = {0.0: "-", 0.01: "--", 0.04: "-."}


def draw_figures(data: Data, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for number, figure in enumerate(_figures(data), start=3):
        figure.savefig(folder / f"figure-{number:02d}.png", dpi=100, metadata={"Software": None})


def _figures(data: Data) -> Iterator[Figure]:
    yield _schedule(data)
    yield _power_control(data)
    for antennas in RATES:
        yield _slots(data, antennas)
    for measure in ("connectivity", "mean_power_mw"):
        yield _antennas(data, measure)
    for measure in ("connectivity", "sum_rate_bps_hz", "mean_power_mw"):
        yield _schedulers(data, measure)


def _canvas(title: str, panels: int, height: float = 4.6) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(3 + 3.8 * panels, height), layout="constrained")
    figure.suptitle(title)
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])


def _finish(figure: Figure, columns: int) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _against_slots(axes: Axes, rows: pd.DataFrame, measure: str, family: int, label: str) -> None:
    """Colour and marker tell the family of the curve; dashes and filling tell its gamma."""
    gamma, colour = rows["gamma"].iloc[0], COLOURS[family]
    style = {"color": colour, "marker": MARKERS[family], "ls": LINES[gamma], "label": label}
    face = "white" if gamma == 0.01 else colour
    draw_curve(axes, rows["slots"].tolist(), rows, measure, mfc=face, **style)
    axes.set_xlabel("Slots in a frame, $N_s$")
    axes.set_xticks(SLOTS)


def _csi(mode: str, gamma: float) -> str:
    return f"{mode.upper()}, $\\gamma$ = {gamma:g}" if gamma else mode.upper()


def _schedule(data: Data) -> Figure:
    figure, (axes,) = _canvas("One frame's schedule: M = 4, C = 0.9, $N_s$ = 3", 1, 6.4)
    links = data.rows("schedule")
    for slot, dashes in enumerate(("-", "--", ":")):
        rows = data.rows("schedule", slot=slot)
        x, y = rows[["tx_x_m", "rx_x_m"]].T, rows[["tx_y_m", "rx_y_m"]].T
        axes.plot(x, y, color=COLOURS[slot], ls=dashes, lw=2.2)[0].set_label(f"slot {slot}")
    axes.plot(links["rx_x_m"], links["rx_y_m"], "o", color="0.2", ms=4.5)
    axes.plot(links["tx_x_m"][0], links["tx_y_m"][0], "ks", ms=9, label="source")
    axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(0, 25), ylim=(0, 25), aspect="equal")
    return _finish(figure, 4)


def _power_control(data: Data) -> Figure:
    figure, panels = _canvas("Rounds of power control: M = 4, C = 0.9, $N_s$ = 5, OCSI", 2)
    for axes, gamma in zip(panels, (0.01, 0.1), strict=True):
        for index, (nb, rows) in enumerate(data.rows("power_control", gamma=gamma).groupby("nb")):
            style = {"color": COLOURS[index], "marker": MARKERS[index], "label": f"$N_b$ = {nb!s}"}
            draw_curve(axes, rows["na"].tolist(), rows, "mean_power_mw", **style)
        axes.set(title=f"$\\gamma$ = {gamma}", xlabel="Rounds before switching off, $N_a$")
    return _finish(figure, 5)


def _slots(data: Data, antennas: int) -> Figure:
    figure, panels = _canvas(f"M = {antennas}, C = {RATES[antennas]} bit/s/Hz", 2)
    alone = data.rows("interference_free", antennas=antennas)
    for axes, measure in zip(panels, ("connectivity", "mean_power_mw"), strict=True):
        bound = measure_of(measure).bound
        axes.plot(SLOTS, alone[bound], ":", color="0.3", label="analytic bound")
        axes.plot(SLOTS, alone[measure], "x", color="0.3", label="run without interference")
        for index, mode in enumerate(("ocsi", "lpcsi", "gpcsi")):
            for gamma in GAMMAS if mode != "gpcsi" else (0.0,):
                rows = data.rows("slots", antennas=antennas, mode=mode, gamma=gamma)
                _against_slots(axes, rows, measure, index, _csi(mode, gamma))
    panels[1].set_ylim(bottom=0)
    return _finish(figure, 4)


def _antennas(data: Data, measure: str) -> Figure:
    figure, (axes,) = _canvas(f"One rate for all antenna counts: C = {COMMON_RATE} bit/s/Hz", 1, 5)
    for index, antennas in enumerate(RATES):
        for gamma in (0.0, *GAMMAS):
            rows = data.rows("antennas", antennas=antennas, gamma=gamma)
            label = f"M = {antennas}, {_csi(rows['mode'].iloc[0], gamma)}"
            _against_slots(axes, rows, measure, index, label)
    figure.set_figwidth(8.4)
    return _finish(figure, 3)


def _schedulers(data: Data, measure: str) -> Figure:
    figure, panels = _canvas("Scheduling for connectivity and for throughput", 2)
    for axes, antennas in zip(panels, (2, 4), strict=True):
        for index, (table, name) in enumerate((("slots", "connectivity"), ("throughput",) * 2)):
            for mode, gamma in (("gpcsi", 0.0), *(("ocsi", gamma) for gamma in GAMMAS)):
                rows = data.rows(table, antennas=antennas, mode=mode, gamma=gamma)
                _against_slots(axes, rows, measure, index, f"{name}, {_csi(mode, gamma)}")
        axes.set_title(f"M = {antennas}, C = {RATES[antennas]} bit/s/Hz")
        if measure != "connectivity":
            axes.set_ylim(bottom=0)
    figure.set_figheight(5)
    return _finish(figure, 2)
