"""From a file, the files that it extends and the user's overrides, to one Scenario."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from emulator.common.errors import InputError, suggest
from emulator.common.limits import MOST_EXTENDS
from emulator.inputs.files import read_head, read_text
from emulator.scenario.bundled import bundled
from emulator.scenario.classes import with_class_names
from emulator.scenario.layers import (
    Layer,
    anchor_files,
    dotted_keys,
    merged,
    nested,
    value_of,
    variants_of,
    without,
)
from emulator.scenario.messages import explain
from emulator.scenario.repeating import stored_keys
from emulator.scenario.schema import Scenario
from emulator.scenario.toml_slips import explain_toml, is_trace

_TRACE_KEYS = ("mobility.file", "mobility.activity_file")

ScenarioLike = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load_scenario(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    trace: str | os.PathLike[str] | None = None,
) -> Scenario:
    """Read and validate a scenario.

    scenario: a TOML file, the name of a bundled scenario, a stored run's run.json, a Scenario
        to vary, or a dict of what a file would hold.
    overrides: dotted keys and their values, such as {"radio.antennas": 2}. The key "variant"
        applies one of the scenario's variants. A class may stand for its "module:Class".
    trace: a mobility trace to use in place of the scenario's mobility.

    Raises InputError, with a message that names the key and the remedy.
    """
    classes = dict(scenario.classes) if isinstance(scenario, Scenario) else {}
    if isinstance(scenario, Mapping):
        scenario = with_class_names(scenario, classes)
    loaded = _load(scenario, with_class_names(overrides or {}, classes), trace)
    loaded._classes = classes
    return loaded


def _load(
    scenario: ScenarioLike, overrides: dict[str, Any], trace: str | os.PathLike[str] | None
) -> Scenario:
    layers, inherited = _layers(scenario, overrides, trace)
    main = layers[-1].origin
    if trace is not None:
        for layer in layers:
            for keys in (layer.keys, *variants_of(layer.keys).values()):
                equipped = value_of(keys, "mobility.equipped")
                keys.pop("mobility", None)
                if equipped is not None:
                    keys["mobility"] = {"equipped": equipped}
        model = {key: value for key, value in overrides.items() if key == "mobility.model"}
        layers.append(Layer("--trace", nested({"mobility.file": trace, **model})))
    last = [Layer(f"{main} with overrides", nested(overrides))]
    variants = _variants(merged([*layers, *last]), main)

    name = overrides.get("variant") or (merged(layers).get("variant") if variants else None)
    if name is not None:
        if not isinstance(name, str) or name not in variants:
            hint = suggest(str(name), variants, "variants") if variants else "It has no [variants]."
            raise InputError(f"{main} has no variant '{name}'. {hint}")
        layers.append(Layer(f"{main}, variant '{name}'", variants[name]))
        return _validated([*layers, *last], main, inherited, {})
    if not isinstance(scenario, Scenario):  # so that a slip in a variant is found at once
        for label, keys in variants.items():
            _validated([*layers, Layer(f"{main}, variant '{label}'", keys), *last], main, (), {})
    kept = {label: without(keys, last[0].keys) for label, keys in variants.items()}
    return _validated([*layers, *last], main, inherited, kept)


def _layers(
    scenario: ScenarioLike, overrides: Mapping[str, Any], trace: object
) -> tuple[list[Layer], Collection[str]]:
    """With those of their keys that count as older than the access method."""
    if isinstance(scenario, Scenario):
        keys = scenario.model_dump(exclude_unset=True)
        return [Layer(scenario.name, keys)], scenario.inherited_keys
    if isinstance(scenario, Mapping):
        return _extended(Layer("the scenario", _as_sections(scenario)), Path(), ()), ()
    path = _locate(os.fspath(scenario), Path(), "")
    if path.suffix == ".json":
        keys = stored_keys(path, {*overrides, *(_TRACE_KEYS if trace else ())})
        return [Layer(str(path), keys)], set(dotted_keys(keys))
    layers = _read(path, ())
    layers[-1].keys.setdefault("name", path.stem)
    return layers, ()


def _variants(keys: Mapping[str, Any], main: str) -> dict[str, dict[str, Any]]:
    variants, given = variants_of(keys), keys.get("variants", {})
    if not isinstance(given, dict) or len(variants) < len(given):
        raise InputError(f"{main}: each variant is a table with a name, as in [variants.flooding].")
    for name, own in variants.items():
        for key in sorted({"variants", "variant", "extends"} & own.keys()):
            raise InputError(f"{main}, variant '{name}': a variant cannot have `{key}`.")
    return variants


def _validated(
    layers: list[Layer], main: str, inherited: Collection[str], variants: dict[str, Any]
) -> Scenario:
    keys = merged(layers)
    keys.pop("variants", None)
    try:
        scenario = Scenario.model_validate(keys | ({"variants": variants} if variants else {}))
    except ValidationError as error:
        key, message = explain(error)
        in_variant = next((lay.origin for lay in layers if ", variant '" in lay.origin), main)
        holders = (_place(layer, key) for layer in reversed(layers) if _holds(layer.keys, key))
        raise InputError(f"{next(holders, in_variant)}: {message}") from None
    older, seen = set(inherited), set(dotted_keys(layers[0].keys))
    for layer in layers[1:]:
        own = set(dotted_keys(layer.keys))
        older = (seen if own & {"access.method", "scheduler.algorithm"} else older) - own
        seen |= own
    scenario._inherited_keys = frozenset(older)
    return scenario


def _locate(name: str, folder: Path, prefix: str) -> Path:
    path = folder / name
    if os.path.isfile(path):
        return path
    if name in bundled():
        return bundled()[name]
    if os.path.isfile(path / "run.json"):
        raise InputError(f"{prefix}{name} holds a run. To repeat it, give {path / 'run.json'}.")
    raise InputError(
        f"{prefix}'{name}' is neither a scenario file nor a bundled scenario. "
        + suggest(name, bundled(), "scenarios")
    )


def _read(path: Path, children: tuple[Path, ...]) -> list[Layer]:
    if path.resolve() in children:
        raise InputError(f"{path}: 'extends' leads back to this file. Break the circle.")
    if len(children) > MOST_EXTENDS:
        raise InputError(
            f"{children[0]}: 'extends' goes deeper than the limit of {MOST_EXTENDS} files."
        )
    try:
        keys = tomllib.loads(text := read_text(path))
    except ValueError as error:
        if is_trace(read_head(path)):
            raise InputError(
                f"{path} looks like a trace or a SUMO configuration, not a scenario. Put it after "
                f"--trace, as in: beamcast run highway --trace {path}"
            ) from None
        if isinstance(error, InputError):
            raise
        raise InputError(explain_toml(path, text, error)) from None
    except RecursionError:
        raise InputError(f"{path}: not a scenario: its brackets are nested too deeply.") from None
    anchor_files(keys, path.parent)
    layer = Layer(path.stem if path in bundled().values() else str(path), keys, text)
    return _extended(layer, path.parent, (*children, path.resolve()))


def _as_sections(given: Mapping[str, Any]) -> dict[str, Any]:
    """A dict may have tables, as a file has, or dotted keys, as overrides have."""
    keys = {str(key): value for key, value in given.items() if key != "extends"}
    if variants := variants_of(keys):
        keys["variants"] = keys["variants"] | {n: nested(own) for n, own in variants.items()}
    parent = given.get("extends")
    parent = os.fspath(parent) if isinstance(parent, os.PathLike) else parent
    return nested(keys) | {"extends": parent}


def _extended(layer: Layer, folder: Path, children: tuple[Path, ...]) -> list[Layer]:
    """After all that it extends."""
    parent = layer.keys.pop("extends", None)
    if parent is None:
        return [layer]
    if not isinstance(parent, str):
        raise InputError(
            f"{layer.origin}: extends must be the name of a scenario or a file, in quotes."
        )
    layer.keys.setdefault("description", "")
    return [*_read(_locate(parent, folder, f"{layer.origin}: extends = "), children), layer]


def _place(layer: Layer, dotted: str) -> str:
    """With the key's line, if it is written plainly."""
    section = ""
    for number, line in enumerate(layer.text.split("\n"), start=1):
        if header := re.match(r"\s*\[\s*([\w.-]+)\s*\]", line):
            section = f"{header[1]}."
        elif (key := re.match(r"\s*([\w.]+)\s*=", line)) and section + key[1] == dotted:
            return f"{layer.origin}, line {number}"
    return layer.origin


def _holds(keys: dict[str, Any], dotted: str) -> bool:
    return value_of(keys, dotted) is not None
