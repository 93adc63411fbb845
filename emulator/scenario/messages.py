"""One plain sentence for whatever the schema refused."""

import json
from typing import Any, get_args

from pydantic import ValidationError

from emulator.access.registry import methods
from emulator.common.errors import suggest
from emulator.common.limits import MOST_NODES
from emulator.scenario.schema import Scenario
from emulator.scenario.section import Section
from emulator.scenario.type_keys import TypeKeys

MOBILITY_MODELS: dict[str, type[Section]] = {
    get_args(model.model_fields["model"].annotation)[0]: model
    for model in get_args(Scenario.model_fields["mobility"].annotation)
}
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_SIZES = (
    "frames",
    "mobility.nodes",
    "radio.antennas",
    "beacons.rate_hz",
    "beacons.bytes",
    "stream.message_bytes",
)
_LISTS = {
    "network.edges": 'a list of pairs of ids, as in [["a", "b"], ["b", "c"]]',
    "mobility.columns": 'a list of names, as in ["time", "id", "x", "y"]',
    "measures.area_m": "a list of four numbers: west, south, east, north",
    "channel.building_types": 'a list of strings, as in ["building"]',
}
_OF_TYPES = {
    "": "a table of keys, under a heading such as [types.rsu]",
    "positions": f"a list of up to {MOST_NODES} pairs of metres, as in [[250, 10], [750, 10]]",
    "match": 'a pattern or a list of them, as in "truck*"',
}
_KINDS = {
    "int_type": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
    "string_type": "a string in quotes",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
}


def all_keys() -> list[str]:
    """Every dotted key of the schema."""
    keys = ["extends"]
    for name, field in Scenario.model_fields.items():
        models = list(MOBILITY_MODELS.values()) if name == "mobility" else [field.annotation]
        inner = [f"{name}.{key}" for model in models for key in getattr(model, "model_fields", ())]
        keys += dict.fromkeys(inner) or [name]
    keys += [f"types.NAME.{key}" for key in TypeKeys.model_fields]
    sections = {name: kind for method in methods() for name, kind in method.sections.items()}
    keys += [f"{name}.{key}" for name, kind in sections.items() for key in kind.model_fields]
    return [key for key in dict.fromkeys(keys) if key != "types"]


def explain(error: ValidationError) -> tuple[str, str]:
    """The dotted key at fault, and what to tell the user."""
    # A misspelt key comes first, as it is often why another is missing.
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path = [part for part in fault["loc"] if isinstance(part, str)]
    model = path.pop(1) if path[:1] == ["mobility"] and len(path) > 1 else None
    is_of_type = path[:1] == ["types"]
    key, kind, value = ".".join(path[: 3 if is_of_type else 2]), fault["type"], fault["input"]
    context = fault.get("ctx", {})

    if kind == "extra_forbidden":
        return key, _unknown_key(key, value, model)
    if kind == "value_error":
        return key, str(context["error"])
    if kind == "union_tag_invalid":
        key, choice = "mobility.model", str(context["tag"])
        return key, f"unknown {key} '{choice}'. {suggest(choice, MOBILITY_MODELS, 'models')}"
    if is_of_type and (wanted := _OF_TYPES.get(".".join(path[2:3]))):
        return key, f"{key} must be {wanted}."
    if kind == "missing" and isinstance(fault["loc"][-1], str):
        return key, f"{key} is missing; model '{model}' needs it."
    given = f"{key} = {json.dumps(value, default=str, ensure_ascii=False)}"
    for name, words in _LIMITS.items():
        if name in context:
            limit = " That is the limit." if name == "le" and key in _SIZES else ""
            return key, f"{given} is out of range: it must be {words} {context[name]:.12g}.{limit}"
    if key == "radio.rate_mbps":
        return key, f'{given}: it must be a number, or with neighbours "auto".'
    if key == "frame.slots":
        return key, f'{given}: it must be a whole number or "auto".'
    if key == "mobility.sumo_seed":
        return key, f'{given}: it must be a whole number, or "seed" to follow the run\'s.'
    wanted = context.get("expected") or _KINDS.get(kind)
    if kind in ("tuple_type", "too_long", "missing"):
        window = "a list of four numbers: west, south, east, north"
        wanted = _LISTS.get(key, window if model in ("trace", "sumo") else "a list of two numbers")
    return key, f"{given}: it must be {wanted}." if wanted else f"{given}: {fault['msg']}."


def _unknown_key(key: str, value: Any, model: str | None) -> str:
    known = all_keys()
    if key.startswith("types."):
        section, _, last = key.rpartition(".")
        return (
            f"unknown key '{last}' in [{section}]. {suggest(last, TypeKeys.model_fields, 'keys')}"
        )
    if model and key in known:
        takes = ", ".join(name for name in MOBILITY_MODELS[model].model_fields if name != "model")
        return f"{key} does not apply to model '{model}', which takes: {takes}."
    if isinstance(value, dict) and value:
        key += "." + next(iter(value))
    section, _, last = key.rpartition(".")
    if misplaced := [other for other in known if other.rpartition(".")[2] == last]:
        return f"unknown key '{key}'. {suggest(key, misplaced, 'keys of that name')}"
    siblings = [other for other in known if other.rpartition(".")[0] == section]
    return (
        f"unknown key '{key}'. {suggest(key, siblings if section and siblings else known, 'keys')}"
    )
