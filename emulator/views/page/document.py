"""Putting a page together."""

import base64
import io
import json
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import jinja2

from emulator.common.errors import InputError
from emulator.results.reading import Comparison, Run, Sweep
from emulator.results.targets import SIGNATURE
from emulator.views.choices import frame_range, runs_with_frames
from emulator.views.packet_figures import PACKET_FIGURES, from_first, interval
from emulator.views.page.replay import replay_data
from emulator.views.page.thinning import select
from emulator.views.quantities import figure_title
from emulator.views.summary import captions, messages, near_beacons, shared_settings, shortfalls
from emulator.views.sweep import sweep_rows
from emulator.views.text import number, without_folders
from emulator.views.why import why

# One script, in this order.
SCRIPTS = (
    "data",
    "dom",
    "axes",
    "camera",
    "collisions",
    "replay",
    "air",
    "links",
    "outages",
    "link",
    "packet",
    "main",
)

_CURVES = [
    *("collisions", "mean_trip_time_s", "connectivity", "mean_power_mw", "sum_rate_bps_hz"),
    *(*PACKET_FIGURES, "busy_ratio"),
]


def render(results: Run | Comparison | Sweep, frames: range | None) -> str:
    if isinstance(results, Sweep):
        if frames is not None:
            raise InputError("a sweep keeps summaries, not frames. Leave out --frames.")
        template, facts = "sweep.html", _of_sweep(results)
    else:
        template, facts = "run.html", _of_runs(results, frames)
    pages = jinja2.Environment(
        loader=jinja2.FunctionLoader(_static),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["number"] = number
    pages.globals |= {"interval": interval, "near_beacons": near_beacons, "messages": messages}
    common = {"signature": SIGNATURE, "status": results.info["status"]}
    return pages.get_template(template).render(style=_static("page.css"), **common, **facts)


def _static(name: str) -> str:
    return files("emulator.views.page").joinpath("static", name).read_text("utf-8")


def _of_runs(results: Run | Comparison, frames: range | None) -> dict[str, Any]:
    runs = captions(results)
    if not runs:
        raise InputError(f"{results.path} is incomplete, and holds no run yet. Run it again.")
    info = next(iter(runs.values())).info
    facts = {
        "name": info["scenario"]["name"],
        "settings": shared_settings(runs.values()),
        "shortfalls": list(shortfalls(results)),
        "summaries": {label: run.summary for label, run in runs.items()},
        "all_on_trees": not any("transmissions" in run.tables for run in runs.values()),
        "crashes": any(run.summary["collisions"] for run in runs.values()),
        "paired": from_first(results.info),
        "figures": PACKET_FIGURES,
        "why": why(runs),
        "differences": results.info.get("differences", []),
        "keys": _keys({label: dict(_dotted(run.info["scenario"])) for label, run in runs.items()}),
        "inputs": _inputs(
            {f: digest for r in runs.values() for f, digest in r.info["inputs"].items()}
        ),
        "version": info["versions"]["beamcast"],
        "data": None,
    }
    if any(len(run.frames) for run in runs.values()):
        runs = runs_with_frames(results)
        kept = select(runs, frame_range(runs.values(), frames))
        script = "\n".join(_static(f"{name}.js") for name in SCRIPTS)
        facts |= {"data": replay_data(runs, kept), "thinning": kept.note, "script": script}
    return facts


def _of_sweep(sweep: Sweep) -> dict[str, Any]:
    from emulator.views.figures.curves import sweep_figure  # matplotlib is slow to import
    from emulator.views.figures.style import save

    curves = {}
    measured = sweep.summary.dropna(axis=1, how="all")
    for measure in (name for name in _CURVES if name in measured):
        save(sweep_figure(sweep, [measure]), picture := io.BytesIO(), "svg")
        curves[figure_title(measure)] = base64.b64encode(picture.getvalue()).decode()
    info = sweep.info
    return {
        "name": info["name"],
        "settings": [
            f"{len(sweep.results)} of {info['points']} runs, over {', '.join(info['keys'])}"
        ],
        "curves": curves,
        "rows": sweep_rows(sweep),
        "failures": [
            {k: without_folders(str(v)) for k, v in row.items()} for row in info["failures"]
        ],
        "keys": _keys({"": info["fixed"]}),
        "inputs": _inputs(info["inputs"]),
        "version": info["version"],
    }


def _dotted(scenario: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in scenario.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", inner) for key, inner in value.items())
        else:
            yield name, value


def _keys(scenarios: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """Each key's value or, where the runs differ, values. Pages get shared, so folders are cut."""

    def text(value: Any) -> str:
        if isinstance(value, dict):  # a variant, which may name files
            return without_folders(json.dumps(value, ensure_ascii=False))
        if not isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        return PurePath(value).name if PurePath(value).is_absolute() else value

    keys = dict.fromkeys(key for own in scenarios.values() for key in own)
    values = {key: [own.get(key) for own in scenarios.values()] for key in keys}
    return {
        key: " | ".join(dict.fromkeys(map(text, found)))
        for key, found in values.items()
        if any(value not in (None, "", []) for value in found)
    }


def _inputs(digests: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(PurePath(file).name, digest) for file, digest in digests.items()]
