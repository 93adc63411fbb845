"""The access methods that there are. Nobody else asks which one a run has."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

# The packages beside this file, each with its `METHOD`
BUILT_IN = ("tree", "relay", "csma", "neighbours", "sidelink")
DEFAULT_ACCESS = "scheduled"
OWN_CLASS = "module:Class"  # among a key's values, it stands for any class of the user's


@dataclass(frozen=True, kw_only=True)
class Method:
    """All that is known of a method before its code is loaded. Keys are dotted."""

    name: str
    chosen_by: Mapping[str, Sequence[str]]  # the values that these keys must have
    # Its three classes, as "module:Class". Each is imported only when it is needed.
    setup: str
    accounts: str = "emulator.measures.accounts:Accounts"
    view: str = "emulator.views.view:View"

    sections: Mapping[str, type[Any]] = field(default_factory=dict)  # of a scenario, that it brings
    reads: Sequence[str] = ()  # the keys that not every method does; "csi." is a whole section
    class_keys: Sequence[str] = ()  # those that can name a class of the user's
    check: Callable[[Any], None] | None = None  # raises ValueError for keys that do not go together
    coding: str = "802.11p"  # the default of radio.coding
    compared: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # by default
    tables: Sequence[str] = ("transmissions", "receptions")  # that it fills
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # of its own tables
    words: Mapping[str, Sequence[str]] = field(default_factory=dict)  # that such a column can hold

    def load(self, part: str) -> Any:
        return pkgutil.resolve_name(getattr(self, part))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A scenario takes its method along to other processes, which then know it too."""
        vars(self).update(state)
        _registered().setdefault(self.name, self)


# For stored results whose method is not registered here
_UNKNOWN = Method(name="unknown", chosen_by={}, setup="")


@cache
def _registered() -> dict[str, Method]:
    return {name: pkgutil.resolve_name(f"emulator.access.{name}:METHOD") for name in BUILT_IN}


def register(method: Method) -> None:
    _registered()[method.name] = method


def methods() -> list[Method]:
    return list(_registered().values())


def choices(key: str) -> tuple[str, ...]:
    """The values of a key that chooses a method."""
    values = (value for method in methods() for value in method.chosen_by.get(key, ()))
    return tuple(dict.fromkeys(value for value in values if value != OWN_CLASS))


def chosen_method(value_of: Callable[[str], Any]) -> Method:
    """value_of: gives a scenario's keys."""

    def choice(key: str) -> Any:
        value = value_of(key) or DEFAULT_ACCESS  # the first stored runs lack access.method
        return OWN_CLASS if ":" in value else value

    def is_chosen(method: Method) -> bool:
        return all(choice(key) in values for key, values in method.chosen_by.items())

    return next(filter(is_chosen, methods()), _UNKNOWN)
