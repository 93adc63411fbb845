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
from emulator.measures.catalogue import charted
from emulator.results.capacity import stored_search
from emulator.results.reading import Comparison, Run, Sweep
from emulator.storage.targets import SIGNATURE
from emulator.views.answer import DIFFERENCES_HEADER, Answer
from emulator.views.capacity import answer_of
from emulator.views.choices import captions, frame_range, runs_of, runs_with_frames
from emulator.views.key_titles import figure_title, key_title
from emulator.views.page.replay import replay_data
from emulator.views.page.thinning import select
from emulator.views.summary import glossary, shared_settings, shortfalls
from emulator.views.sweep import sweep_rows
from emulator.views.text import without_folders
from emulator.views.why import why

# One script, in this order.
SCRIPTS = (
    *("data", "dom", "axes", "camera", "collisions", "replay", "air", "slots"),
    *("links", "grid", "outages", "link", "packet", "main"),
)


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
    common = {"signature": SIGNATURE, "status": results.info["status"]}
    return pages.get_template(template).render(style=_static("page.css"), **common, **facts)


def _static(name: str) -> str:
    return files("emulator.views.page").joinpath("static", name).read_text("utf-8")


def _of_runs(results: Run | Comparison, frames: range | None) -> dict[str, Any]:
    runs = captions(results)
    if not runs:
        raise InputError(f"{results.path} is incomplete, and holds no run yet. Run it again.")
    info = next(iter(runs.values())).info
    answer = Answer(results)
    facts = {
        "name": info["scenario"]["name"],
        "settings": shared_settings(runs.values()),
        "shortfalls": list(shortfalls(results)),
        "answer": answer,
        "glossary": glossary(runs_of(results)),
        "differences_header": DIFFERENCES_HEADER,
        "chart": None,
        "why": why(runs),
        "keys": _keys({label: dict(_dotted(run.info["scenario"])) for label, run in runs.items()}),
        "inputs": _inputs(
            {f: digest for r in runs.values() for f, digest in r.info["inputs"].items()}
        ),
        "version": info["versions"]["beamcast"],
        "data": None,
    }
    if any(len(run.frames) for run in runs.values()):
        runs = runs_with_frames(results)
        is_driven = any(run.summary["collisions"] is not None for run in runs.values())
        kept = select(runs, frame_range(runs.values(), frames))
        script = "\n".join(_static(f"{name}.js") for name in SCRIPTS)
        facts |= {"data": replay_data(runs, kept), "thinning": kept.note, "script": script}
        facts["chart"] = _picture(results, "answer") if answer.measures else None
        has_beacons = any(run.summary["beacon_prr"] is not None for run in runs.values())
        facts["beacons"] = _picture(results, "beacons") if has_beacons else None
        facts["speeds"] = _picture(results, "speeds") if is_driven else None
    return facts


def _picture(results: Run | Comparison | Sweep, name: str) -> str:
    from emulator.views.figures import catalogue, style  # matplotlib is slow to import

    style.save(catalogue.draw_figure(results, name), picture := io.BytesIO(), "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"


def _of_sweep(sweep: Sweep) -> dict[str, Any]:
    search = stored_search(sweep)
    names = [*([search.target.measure] if search else []), *charted(sweep.summary, most=None)]
    curves = {figure_title(name): _picture(sweep, name) for name in dict.fromkeys(names)}
    if len(sweep.prr_by_distance):
        curves["PRR by distance"] = _picture(sweep, "prr")
    info = sweep.info
    return {
        "name": info["name"],
        "settings": [f"{len(sweep.results)} of {info['points']} runs", *map(key_title, sweep.keys)],
        "answer": answer_of(search) if search else [],
        "curves": curves,
        "rows": sweep_rows(sweep, key_title),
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
            inner = _dotted(value) if name == "types" else value.items()
            yield from ((f"{name}.{key}", own) for key, own in inner)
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
