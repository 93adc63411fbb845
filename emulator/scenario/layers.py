"""Keys from several places, merged: the files, a variant and the overrides, in that order."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

from emulator.common.errors import InputError, suggest
from emulator.inputs.files import read_head
from emulator.inputs.xml import root_tag
from emulator.scenario.classes import ClassName
from emulator.scenario.schema import CODINGS, SAME_THING, code_keys, file_keys, key_path


class Layer(NamedTuple):
    """Keys from one place. A later layer overrides an earlier one."""

    origin: str
    keys: dict[str, Any]
    text: str = ""


def merged(layers: list[Layer]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for layer in layers:
        for pair in _same_things(layer.keys):
            if all(value_of(layer.keys, key) is not None for key in pair):
                raise InputError(
                    f"{layer.origin}: {' and '.join(pair)} say the same thing. Give one of them."
                )
        _override(keys, deepcopy(layer.keys))
    if isinstance(mobility := keys.get("mobility"), dict):
        mobility.setdefault("model", _model(mobility))
        if mobility["model"] == "grid" and isinstance(keys.setdefault("channel", {}), dict):
            keys["channel"].setdefault("path_loss", "v2v-urban")
    return keys


def _override(keys: dict[str, Any], later: dict[str, Any]) -> None:
    for key in _displaced(later):
        remove(keys, key)
    _merge(keys, later)


def _same_things(keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    of_types = ((f"types.{name}.positions", f"types.{name}.file") for name in _types_of(keys))
    return [*SAME_THING, *of_types]


def _types_of(keys: Mapping[str, Any]) -> list[str]:
    return list(types) if isinstance(types := keys.get("types"), dict) else []


def _displaced(later: Mapping[str, Any]) -> list[str]:
    """The keys that say in another way what one of these says."""
    pairs = [way for pair in _same_things(later) for way in (pair, pair[::-1])]
    return [other for key, other in pairs if value_of(later, key) is not None]


def without(variant: dict[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """A variant that is applied afterwards must not undo these keys."""
    variant = deepcopy(variant)
    for key in (*dotted_keys(later), *_displaced(later)):
        own, given = value_of(variant, key), value_of(later, key)
        if key.endswith(".options") and isinstance(own, dict) and isinstance(given, dict):
            for name in given:
                own.pop(name, None)
        else:
            remove(variant, key)
    return variant


def dotted_keys(keys: Mapping[str, Any]) -> Iterator[str]:
    for name, value in keys.items():
        if not isinstance(value, dict):
            yield name
            continue
        inner = dotted_keys(value) if name == "types" else value
        yield from (f"{name}.{key}" for key in inner)


def _table_of(keys: Mapping[str, Any], dotted: str) -> tuple[dict[str, Any], str]:
    """The table that has this key, or an empty one; and the key's name in it."""
    *sections, name = key_path(dotted)
    table: Any = keys
    for section in sections:
        table = table.get(section) if isinstance(table, Mapping) else None
    return table if isinstance(table, dict) else {}, name


def value_of(keys: Mapping[str, Any], dotted: str) -> Any:
    table, name = _table_of(keys, dotted)
    return table.get(name)


def remove(keys: dict[str, Any], dotted: str) -> None:
    table, name = _table_of(keys, dotted)
    table.pop(name, None)


def variants_of(keys: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Those that are tables. The schema refuses any other."""
    found = keys.get("variants")
    items = found.items() if isinstance(found, dict) else ()
    return {name: own for name, own in items if isinstance(own, dict)}


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in dotted.items():
        if key == "extends":
            raise InputError("extends cannot be overridden. Put it in the scenario file.")
        if hasattr(value, "tolist"):  # a NumPy number or array
            value = value.tolist()
        section, *inner = key_path(key)
        for name in reversed(inner):
            value = {name: value}
        keys[section] = _over(section, keys.get(section), value)
    anchor_files(keys, Path())
    return keys


def anchor_files(keys: dict[str, Any], folder: Path) -> None:
    """A path is relative to the place where it was written."""
    for variant in variants_of(keys).values():
        anchor_files(variant, folder)
    for key in file_keys(_types_of(keys)):
        table, name = _table_of(keys, key)
        if isinstance(table.get(name), str | os.PathLike):
            if key == "radio.coding" and not _names_a_file(table[name], folder):
                continue
            if re.search(r"[\b\t\n\f\r]", str(table[name])):
                raise InputError(
                    f"{key} = {table[name]!r}: between double quotes, a backslash starts an "
                    "escape. Write the path with forward slashes, or in single quotes."
                )
            table[name] = os.path.abspath(folder / os.path.expanduser(table[name]))
    for key in code_keys(_types_of(keys)):
        table, name = _table_of(keys, key)
        if isinstance(table.get(name), str):
            module, _, class_name = table[name].rpartition(":")
            file = folder / f"{module.removesuffix('.py')}.py"
            is_file = module.endswith(".py") or (module and os.path.isfile(file))
            if is_file and not isinstance(table[name], ClassName):
                table[name] = f"{os.path.abspath(file)}:{class_name}"
            table[name] = str(table[name])


def _names_a_file(coding: str | os.PathLike[str], folder: Path) -> bool:
    if coding in CODINGS:
        return False
    is_bare_word = isinstance(coding, str) and not re.search(r"\.[A-Za-z]+$|/", coding)
    if is_bare_word and not os.path.isfile(folder / coding):
        hint = suggest(str(coding), CODINGS, "codes")
        raise InputError(f"unknown radio.coding '{coding}'. {hint} Or name a CSV file.")
    return True


def _model(mobility: dict[str, Any]) -> Any:
    if "model" in mobility or "file" not in mobility:
        return mobility.get("model", "highway")
    file = str(mobility["file"])
    with suppress(ValueError):  # a file that cannot be read is refused when it is needed
        if root_tag(read_head(Path(file))) in ("configuration", "sumoConfiguration"):
            return "sumo"
    return "sumo" if file.endswith((".sumocfg", ".sumo.cfg")) else "trace"


def _merge(base: dict[str, Any], layer: dict[str, Any]) -> None:
    for section, value in layer.items():
        below = base.get(section)
        if isinstance(value, dict) and isinstance(below, dict):
            if section == "mobility" and value.get("model", _model(below)) != _model(below):
                # Another model's keys mean nothing to this one. A file that had none does.
                keeps = "model" not in below and value["model"] in ("static", "trace", "sumo")
                kept = ("equipped", "file") if keeps else ("equipped",)
                below = {name: item for name, item in below.items() if name in kept}
            elif (
                section == "mobility"
                and {"nodes", "area_m"} & set(value)
                and _model(below) == "static"
            ):
                below = {name: item for name, item in below.items() if name != "file"}
            elif section == "variants":
                for name, own in variants_of(layer).items():
                    if isinstance(earlier := below.get(name), dict):
                        _override(earlier, own)
                        value[name] = earlier
        base[section] = _over(section, below, value)


def _over(section: str, below: Any, above: Any) -> Any:
    """A type's keys and a class's options are overridden one by one, like a section's."""
    if not isinstance(above, dict):
        return above
    both = dict(below) if isinstance(below, dict) else {}
    for name, value in above.items():
        if section == "types" or (name == "options" and section != "options"):
            value = _over("options" if name == "options" else "type", both.get(name), value)
        both[name] = value
    return both
