"""Classes that are given as objects. A key holds a name, and the scenario keeps the class."""

import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from itertools import count
from types import CodeType
from typing import Any

from emulator.scenario.schema import Scenario
from emulator.scenario.section import Code


class ClassName(str):
    """It stands for an object, so no file of that name is to be looked for."""

    __slots__ = ()


def with_class_names(value: Any, classes: dict[str, Code], key: object = "") -> Any:
    """A copy of some keys or values, with a name for each class. `classes` gets the new ones."""
    if isinstance(value, Mapping):
        return {own: with_class_names(inner, classes, own) for own, inner in value.items()}
    if isinstance(value, str) and value in classes:
        return ClassName(value)
    is_setup = key in ("setup", "application.setup") and inspect.isfunction(value)
    if not (is_setup or isinstance(value, type)):
        return value
    stem = f"{value.__module__}:{value.__name__.strip('<>')}"
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return ClassName(next(name for name in names if classes.setdefault(name, value) is value))


def with_classes(scenario: Scenario, classes: Mapping[str, Code]) -> Scenario:
    scenario = scenario.model_copy()
    scenario._classes = {**scenario.classes, **classes}
    return scenario


def with_main_classes(scenario: Scenario) -> Scenario:
    """With those that are named as `__main__:Class`, which another process could not import."""
    found = {
        name: getattr(sys.modules["__main__"], name.removeprefix("__main__:"), None)
        for name in scenario.code.values()
        if name.startswith("__main__:") and name not in scenario.classes
    }
    return with_classes(scenario, {n: own for n, own in found.items() if own and callable(own)})


def class_digest(given: Code) -> str:
    """It changes when the class is edited. A notebook keeps no source, so this reads the code."""
    if not isinstance(given, type):
        return hashlib.sha256(repr([*_contents(given)]).encode()).hexdigest()
    members = [
        (name, *_contents(member))
        for base in given.__mro__[:-1]
        for name, member in vars(base).items()
        if name not in ("__doc__", "__module__", "__firstlineno__")
    ]
    return hashlib.sha256(repr(members).encode()).hexdigest()


def _contents(member: Any) -> Iterator[object]:
    """What is the same in every process, so nothing with an address or a line number in it."""
    member = getattr(member, "fget", None) or getattr(member, "__func__", member)
    if inspect.isfunction(member):
        yield from _contents((member.__code__, member.__defaults__, member.__kwdefaults__))
    elif isinstance(member, CodeType):
        yield from _contents((member.co_code, member.co_names, member.co_consts))
    elif isinstance(member, tuple | list | dict):
        for inner in member.items() if isinstance(member, dict) else member:
            yield from _contents(inner)
    elif isinstance(member, bool | int | float | str | bytes):
        yield member
