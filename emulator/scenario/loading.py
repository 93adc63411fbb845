"""From a file, the files that it extends and the user's overrides, to one Scenario."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from emulator.common.errors import InputError, suggest
from emulator.common.limits import MOST_EXTENDS
from emulator.inputs.files import read_head, read_text
from emulator.inputs.xml import root_tag
from emulator.scenario.bundled import bundled
from emulator.scenario.messages import explain
from emulator.scenario.repeating import stored_keys
from emulator.scenario.schema import CLASS_KEYS, FILE_KEYS, Scenario
from emulator.scenario.toml_slips import explain_toml, is_trace

ScenarioLike = Scenario | str | os.PathLike[str]


class _Layer(NamedTuple):
    """Keys from one place. A later layer overrides an earlier one."""

    origin: str
    keys: dict[str, Any]
    text: str = ""


def load_scenario(
    scenario: ScenarioLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    trace: str | os.PathLike[str] | None = None,
) -> Scenario:
    """Read and validate a scenario.

    scenario: a TOML file, the name of a bundled scenario, a stored run's run.json, or a Scenario
        to vary.
    overrides: dotted keys and their values, such as {"radio.antennas": 2}.
    trace: a mobility trace to use in place of the scenario's mobility.

    Raises InputError, with a message that names the key and the remedy.
    """
    if isinstance(scenario, Scenario):
        layers = [_Layer(scenario.name, scenario.model_dump(exclude_unset=True))]
    else:
        path = _locate(os.fspath(scenario), Path(), "")
        if path.suffix == ".json":
            overridden = {*(overrides or ()), *(FILE_KEYS[:2] if trace else ())}
            layers = [_Layer(str(path), stored_keys(path, overridden))]
        else:
            layers = _read(path, ())
            layers[-1].keys.setdefault("name", path.stem)
    main = layers[-1].origin
    if trace is not None:
        for layer in layers:
            layer.keys.pop("mobility", None)
        model = {key: value for key, value in (overrides or {}).items() if key == "mobility.model"}
        layers.append(_Layer("--trace", _nest({"mobility.file": trace, **model})))
    if overrides:
        layers.append(_Layer(f"{main} with overrides", _nest(overrides)))

    merged: dict[str, Any] = {}
    for layer in layers:
        _merge(merged, layer.keys)
    if isinstance(mobility := merged.get("mobility"), dict):
        mobility.setdefault("model", _model(mobility))
        if mobility["model"] == "grid" and isinstance(merged.setdefault("channel", {}), dict):
            merged["channel"].setdefault("path_loss", "v2v-urban")
    try:
        return Scenario.model_validate(merged)
    except ValidationError as error:
        key, message = explain(error)
        origin = next((_place(lay, key) for lay in reversed(layers) if _holds(lay.keys, key)), main)
        raise InputError(f"{origin}: {message}") from None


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


def _read(path: Path, children: tuple[Path, ...]) -> list[_Layer]:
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
    _anchor_files(keys, path.parent)
    layer = _Layer(path.stem if path in bundled().values() else str(path), keys, text)
    parent = keys.pop("extends", None)
    if parent is None:
        return [layer]
    if not isinstance(parent, str):
        raise InputError(f"{path}: extends must be the name of a scenario or a file, in quotes.")
    keys.setdefault("description", "")
    parent_path = _locate(parent, path.parent, f"{path}: extends = ")
    return [*_read(parent_path, (*children, path.resolve())), layer]


def _nest(dotted: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, value in dotted.items():
        if key == "extends":
            raise InputError("extends cannot be overridden. Put it in the scenario file.")
        section, _, name = key.partition(".")
        if hasattr(value, "tolist"):  # a NumPy number or array
            value = value.tolist()
        if name and isinstance(keys.setdefault(section, {}), dict):
            keys[section] = {**keys[section], name: value}
        else:
            keys[key] = dict(value) if isinstance(value, dict) else value
    _anchor_files(keys, Path())
    return keys


def _anchor_files(keys: dict[str, Any], folder: Path) -> None:
    """A path is relative to the place where it was written."""
    for key in FILE_KEYS:
        section, name = key.split(".")
        table = keys.get(section)
        if isinstance(table, dict) and isinstance(table.get(name), str | os.PathLike):
            if re.search(r"[\b\t\n\f\r]", str(table[name])):
                raise InputError(
                    f"{key} = {table[name]!r}: between double quotes, a backslash starts an "
                    "escape. Write the path with forward slashes, or in single quotes."
                )
            table[name] = os.path.abspath(folder / os.path.expanduser(table[name]))
    for key in CLASS_KEYS:
        section, name = key.split(".")
        if isinstance(table := keys.get(section), dict) and isinstance(table.get(name), str):
            module, _, class_name = table[name].rpartition(":")
            file = folder / f"{module.removesuffix('.py')}.py"
            if module.endswith(".py") or (module and os.path.isfile(file)):
                table[name] = f"{os.path.abspath(file)}:{class_name}"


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
                below = {name: item for name, item in below.items() if keeps and name == "file"}
            elif (
                section == "mobility"
                and {"nodes", "area_m"} & set(value)
                and _model(below) == "static"
            ):
                below = {name: item for name, item in below.items() if name != "file"}
            value = {**below, **value}
        base[section] = value


def _place(layer: _Layer, dotted: str) -> str:
    """With the key's line, if it is written plainly."""
    section = ""
    for number, line in enumerate(layer.text.split("\n"), start=1):
        if header := re.match(r"\s*\[\s*(\w+)\s*\]", line):
            section = f"{header[1]}."
        elif (key := re.match(r"\s*([\w.]+)\s*=", line)) and section + key[1] == dotted:
            return f"{layer.origin}, line {number}"
    return layer.origin


def _holds(keys: dict[str, Any], dotted: str) -> bool:
    section, _, name = dotted.partition(".")
    found = keys.get(section)
    return found is not None and (not name or (isinstance(found, dict) and name in found))
