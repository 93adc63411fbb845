"""The figures by name."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure

from emulator.access.registry import methods
from emulator.common.errors import InputError
from emulator.measures.catalogue import (
    all_measures,
    charted,
    flat_summary,
    leading,
    suggest_measure,
)
from emulator.measures.seeds import figure_names
from emulator.results.reading import Comparison, Run, Sweep
from emulator.views.choices import runs_with_frames
from emulator.views.figures import answers, reception
from emulator.views.figures.curves import sweep_figure, usual_measures
from emulator.views.figures.network import network_figure
from emulator.views.figures.speeds import speeds_figure
from emulator.views.view import Link, view_of

_OF_ANY_METHOD: dict[str, Callable[[Mapping[str, Run]], Figure]] = {
    "latency": answers.latency_figure,
    "beacons": reception.beacon_figure,
    "prr": reception.prr_figure,
    "pir": reception.pir_figure,
    "reception": reception.reception_figure,
    "speeds": speeds_figure,
}
_SHORT_NAMES = {"power": "mean_power_mw", "sum-rate": "sum_rate_bps_hz"}


def draw_figure(
    results: Run | Comparison | Sweep,
    name: str | None = None,
    *,
    frame: int | None = None,
    link: Link | None = None,
    against: str | None = None,
    panels: str | None = None,
) -> Figure:
    name = name or ("link" if link else "network" if frame is not None else None)
    if isinstance(results, Sweep):
        if results.results.empty:
            raise InputError(f"{results.path} has no finished point to draw. Finish the sweep.")
        _check_name(
            results,
            name,
            ["curves", "prr", "beacons", *figure_names(results.results, results.keys)],
        )
        _check_options(name, frame, link)
        if name in ("prr", "beacons"):
            if against:
                raise InputError(
                    f"the figure '{name}' is against distance, and takes no --against."
                )
            kinds = reception.KINDS if name == "prr" else ["beacon"]
            return reception.sweep_prr_figure(results, kinds, panels)
        if name is None or name == "curves":
            return sweep_figure(results, usual_measures(results), against, panels)
        name = _SHORT_NAMES.get(name, name)
        _check_measured(results, results.results, [name])
        return sweep_figure(results, [name], against, panels)
    if against or panels:
        raise InputError("--against and --panels go with a sweep.")
    return _of_runs(results, name, frame, link)


def _of_runs(
    results: Run | Comparison, name: str | None, frame: int | None, link: Link | None
) -> Figure:
    runs = runs_with_frames(results)
    rows = pd.DataFrame([flat_summary(run.summary) for run in runs.values()])
    own = {n: code for method in methods() for n, code in method.load("view").figures.items()}
    known = ["answer", "packets", "network", *_OF_ANY_METHOD, *own, *figure_names(rows, ())]
    _check_name(results, name, known)
    _check_options(name, frame, link)
    name = _SHORT_NAMES.get(name or "", name or _usual_figure(rows))
    if name in own:
        if not (
            able := {label: run for label, run in runs.items() if name in view_of(run).figures}
        ):
            method = view_of(next(iter(runs.values()))).method
            raise InputError(f"{method.name} has no figure '{name}'. Try '{_usual_figure(rows)}'.")
        drawn: Figure = pkgutil.resolve_name(own[name])(able, *([link] if link else []))
        return drawn
    if name == "network":
        return network_figure(runs, frame)
    if name == "reception":
        _check_measured(results, rows, ["delivery_ratio"])
    if name in _OF_ANY_METHOD:
        return _OF_ANY_METHOD[name](runs)
    names = [name]
    if name == "answer":
        names = charted(rows) or ["delivery_ratio"]
    elif name == "packets":
        names = [key for key, measure in all_measures().items() if measure.per == "packet"]
        names = [key for key in names if not key.startswith("message_")]  # which `prr` draws
    _check_measured(results, rows, names)
    return answers.summary_figure(runs, names)


def _usual_figure(rows: pd.DataFrame) -> str:
    if rows["collisions"].notna().any():
        return "answer"
    if rows["link_outage"].notna().all():
        return "connectivity"
    if rows["delivery_ratio"].notna().any():
        return "packets"
    return "beacons" if rows["beacon_prr"].notna().any() else "network"


def _check_measured(
    results: Run | Comparison | Sweep, rows: pd.DataFrame, names: Sequence[str]
) -> None:
    if not any(name in rows and rows[name].notna().any() for name in names):
        hint = ", ".join(measure.key for measure in leading(rows)) or "no main measure"
        raise InputError(
            f"{results.path} has no value of {names[0]}, so nothing to draw. It has {hint}."
        )


def _check_name(results: Run | Comparison | Sweep, name: str | None, known: Iterable[str]) -> None:
    if name and name not in (*known, *_SHORT_NAMES):
        hint = suggest_measure(name, dict.fromkeys(known), "figures")
        raise InputError(f"{results.path} has no figure called '{name}'. {hint}")


def _check_options(name: str | None, frame: int | None, link: tuple[str, str] | None) -> None:
    if (frame is not None and name != "network") or (link and name != "link"):
        raise InputError("--frame goes with the figure 'network', and --link with 'link'.")
