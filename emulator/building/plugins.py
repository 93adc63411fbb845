"""Loading the class that a scenario names. This runs the user's code."""

import importlib
import inspect
import sys
import types
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from emulator.common.errors import InputError, suggest, warn
from emulator.common.faults import check_runs_at_once, place_of, worded
from emulator.common.observation import Observer
from emulator.common.streams import stream
from emulator.inputs.files import read_text, sha256
from emulator.scenario.schema import Scenario, options_key
from emulator.scenario.section import Code

Modules = dict[str, types.ModuleType]


class Plugin(NamedTuple):
    label: str  # for messages
    own_class: Code
    options: Mapping[str, Any]


def find_code(
    scenario: Scenario, key: str, kind: str, modules: Modules | None = None
) -> tuple[str, Code]:
    """The class or function that this key names, after a label for messages.

    modules: those that several keys are to share, and so their globals. A new one is added.
    """
    where, _, name = scenario.value(key).rpartition(":")
    label = f"{key} = '{Path(where).name}:{name}'"
    if given := scenario.classes.get(scenario.value(key)):
        return label, given
    is_kind = inspect.isclass if kind == "class" else inspect.isfunction
    modules = {} if modules is None else modules
    module = modules[where] = modules.get(where) or _module(label, where)
    found: Any = getattr(module, name, None)
    if is_kind(found) or (kind != "class" and callable(found)):
        return label, found
    if where == "__main__":
        raise InputError(
            f"{label}: this program has no such {kind}. Define it first, or put it in a file "
            "beside the scenario and name that."
        )
    others = (own for own, value in vars(module).items() if is_kind(value))
    raise InputError(f"{label}: there is no such {kind}. {suggest(name, others, 'ones')}")


def find_plugin(scenario: Scenario, key: str) -> Plugin:
    """The class that this key names, once it is found to take its section's options."""
    plugin = Plugin(*find_code(scenario, key, "class"), scenario.value(options_key(key)))
    check_arguments(plugin, options_key(key), None)
    return plugin


class Algorithm(NamedTuple):
    """A user's scheduler, routing or forwarding rule."""

    label: str
    instance: Any
    observers: tuple[Observer, ...]  # its `observe`, if it has one


def load_algorithm(scenario: Scenario, key: str, method: str, parameters: str) -> Algorithm:
    """A new instance, which has this method and has been started."""
    label, found, options = find_plugin(scenario, key)
    instance = found(**deepcopy(options))
    check_method(label, getattr(instance, method, None), method, parameters)
    for start in _optional(label, instance, "start", "random"):
        start(stream(scenario.seed, key.rpartition(".")[2]))
    return Algorithm(label, instance, _optional(label, instance, "observe", "outcome"))


def _optional(label: str, instance: Any, method: str, parameter: str) -> tuple[Any, ...]:
    """None or one. A class may well use the name for something else."""
    if not callable(bound := getattr(instance, method, None)):
        return ()
    try:
        check_method(label, bound, method, parameter)
    except InputError:
        warn(f"{label}: `{method}` is not called, as it does not take just `{parameter}`.")
        return ()
    check_runs_at_once(bound)
    return (bound,)


def check_method(label: str, bound: Any, method: str, parameters: str) -> None:
    try:
        inspect.signature(bound).bind(*filter(None, parameters.split(",")))
    except TypeError:
        raise InputError(f"{label}: the class needs a method `{method}({parameters})`.") from None
    except ValueError:  # compiled code may not say what it takes
        pass


def check_arguments(plugin: Plugin, options_key: str, first: str | None) -> None:
    label, found, options = plugin
    try:
        signature = inspect.signature(found)
    except ValueError:
        return
    parameters, leading = list(signature.parameters.values()), [first] if first else []
    try:
        signature.bind_partial(*leading)
    except TypeError:
        raise InputError(f"{label}: the class needs `__init__(self, {first})`.") from None
    named = [
        p for p in parameters[len(leading) :] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]
    known = [parameter.name for parameter in named]
    if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        for name in (name for name in options if name not in known):
            hint = suggest(name, known, "options") if known else "It takes none."
            raise InputError(f"{label} has no option '{name}', which {options_key} gives. {hint}")
    for name in (p.name for p in named if p.default is p.empty and p.name not in options):
        raise InputError(
            f"{label}: the class needs the argument '{name}'. Give it a default, or set "
            f"{options_key}.{name}."
        )


def _module(label: str, where: str) -> types.ModuleType:
    return _from_file(Path(where)) if where.endswith(".py") else _installed(label, where)


def _from_file(path: Path) -> types.ModuleType:
    """Under a name that follows the content, so that an edited file is never the old module."""
    name = f"beamcast_plugin_{sha256(path)[:16]}"
    try:
        code = compile(read_text(path), str(path), "exec")
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}.") from None
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    cloudpickle.register_pickle_by_value(module)  # no other process could import it
    try:
        exec(code, vars(module))
    except Exception as error:
        raise InputError(f"{place_of(error)}: {worded(error)}") from error
    return module


def _installed(label: str, name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{label}: {error}. Put {name}.py beside the scenario, or install the module."
        ) from None
