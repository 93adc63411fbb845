"""Writes the manual's tables of keys and measures from their declarations: `make reference`."""

import ast
import inspect
import json
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from emulator.measures.catalogue import all_families
from emulator.measures.measure import Measure
from emulator.scenario.messages import MOBILITY_MODELS
from emulator.scenario.schema import Scenario
from emulator.scenario.type_keys import TypeKeys
from reports.pages import fill, table

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
HEADER = ["Key", "Default", "Meaning"]


def with_measures(page: str) -> str:
    rows = [
        ["<br>".join(map(_marked, measures)), _one_line(inspect.getdoc(work_out) or "")]
        for measures, work_out in all_families()
    ]
    return fill(page, {"measures": table(["Keys", "Meaning"], rows)})


def _marked(measure: Measure) -> str:
    better = {"higher": "↑", "lower": "↓", None: ""}[measure.better]
    return f"`{measure.key}`{better}{'±' if measure.per else ''}"


def with_keys(page: str) -> str:
    """A key's meaning is the docstring below its field."""
    sections: dict[str, Any] = {
        name: field.annotation
        for name, field in Scenario.model_fields.items()
        if hasattr(field.annotation, "model_fields")
    }
    plain = [name for name in Scenario.model_fields if name not in (*sections, "mobility", "types")]
    parts = {name: table(HEADER, _rows(model, f"{name}.")) for name, model in sections.items()}
    parts["run"] = table(HEADER, (_row(Scenario, "", name) for name in plain))
    parts["types"] = table(["Key", "Meaning"], (row[::2] for row in _rows(TypeKeys, "types.NAME.")))
    parts["mobility"] = table(["Key", "Models", *HEADER[1:]], _mobility_rows())
    return fill(page, parts)


def _rows(model: type[BaseModel], prefix: str) -> list[list[str]]:
    return [_row(model, prefix, name) for name in model.model_fields]


def _row(model: type[BaseModel], prefix: str, name: str) -> list[str]:
    field = model.model_fields[name]
    meanings = (_docstrings(base).get(name) for base in model.__mro__)
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    if default in (None, "", (), {}) or (model, name) == (Scenario, "name"):
        shown = ""
    elif isinstance(default, float):
        shown = f"{default:g}"
    else:
        shown = (
            f"`{default}`" if isinstance(default, str) else json.dumps(default).replace(".0", "")
        )
    return [f"`{prefix}{name}`", shown, field.description or next(filter(None, meanings), "")]


def _mobility_rows() -> Iterator[list[str]]:
    """A key that a later model has too, without a docstring, means the same there."""
    found: dict[tuple[str, str], dict[str, str]] = {}
    for name, model in MOBILITY_MODELS.items():
        for key, default, meaning in _rows(model, "mobility."):
            meaning = meaning or next((own for other, own in found if other == key), "")
            found.setdefault((key, meaning), {})[name] = default

    def order(item: tuple[tuple[str, str], dict[str, str]]) -> tuple[bool, ...]:
        (key, _), models = item
        is_for_all, is_for_files = len(models) == len(MOBILITY_MODELS), "trace" in models
        return (
            "model" not in key,
            not is_for_all,
            is_for_files,
            is_for_files and "sumo" not in models,
        )

    for (key, meaning), defaults in sorted(found.items(), key=order):
        usual = next(iter(defaults.values()))
        others = (f"; {own} for {name}" for name, own in defaults.items() if own != usual)
        models = "all" if len(defaults) == len(MOBILITY_MODELS) else ", ".join(defaults)
        yield [key, models, usual + "".join(others), meaning]


@cache
def _docstrings(model: type) -> dict[str, str]:
    if not model.__module__.startswith("emulator"):
        return {}
    module = ast.parse(Path(inspect.getfile(model)).read_text("utf-8"))
    classes = (own for own in module.body if isinstance(own, ast.ClassDef))
    body = next((own.body for own in classes if own.name == model.__name__), [])
    return {
        ast.unparse(field.target): _one_line(ast.literal_eval(text.value))
        for field, text in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _one_line(text: str) -> str:
    return " ".join(text.split())


PAGES = {FOLDER / "results.md": with_measures, FOLDER / "scenario.md": with_keys}

if __name__ == "__main__":
    for path, with_tables in PAGES.items():
        path.write_text(with_tables(path.read_text("utf-8")), "utf-8")
