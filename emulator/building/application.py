"""The application that a scenario asks for, and what it may send."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from difflib import get_close_matches
from inspect import getattr_static, isfunction, signature
from types import CodeType, MethodType
from typing import Any

from emulator.building.plugins import Modules, Plugin, check_arguments, check_method, find_code
from emulator.common.errors import InputError, suggest, warn
from emulator.common.faults import check_has_run, check_runs_at_once, place_of, worded
from emulator.common.units import NS_PER_S
from emulator.inputs.recording import Datagram, Recording
from emulator.mobility.tracks import Movement
from emulator.scenario.schema import Scenario, options_key
from emulator.scenario.section import Code
from emulator.scenario.type_keys import DEFAULT_TYPE

_CALLED = {"on_step": "", "on_message": "message"}
# What other frameworks call by themselves.
_LIKE_A_HOOK = re.compile(
    r"on(_|[A-Z]).*|(handle|receive|recv|process)_?(m(essage|sg)|packet)?"
    r"|step|tick|update|run|start|setup|init|initiali[sz]e|finish",
    re.ASCII,
)


@dataclass(frozen=True)
class UsersApplication:
    label: str
    own_class: Callable[..., object]
    options: Mapping[str, Any]

    def __call__(self, node: object) -> object:
        return self.own_class(node, **deepcopy(self.options))


def build_applications(scenario: Scenario, modules: Modules) -> dict[str, UsersApplication]:
    """By the type of node, for those types that have one."""
    usual, found = "application.class", {}
    options = scenario.application.options
    if scenario.value(usual):
        found[DEFAULT_TYPE] = _application(scenario, usual, options, options_key(usual), modules)
    for name, keys in scenario.types.items():
        own = f"types.{name}.application"
        if keys.application:
            found[name] = _application(scenario, own, keys.options, options_key(own), modules)
        elif keys.application is None and DEFAULT_TYPE in found:
            both = options | keys.options
            found[name] = _application(scenario, usual, both, options_key(own), modules)
        elif keys.options:
            warn(f"{options_key(own)} has no effect, as that type has no application.")
    for own_class, label in {one.own_class: one.label for one in found.values()}.items():
        _warn_of_idle_methods(label, own_class)
    return found


def _application(
    scenario: Scenario, key: str, options: Mapping[str, Any], given_in: str, modules: Modules
) -> UsersApplication:
    label, found = find_code(scenario, key, "class", modules)
    check_arguments(Plugin(label, found, options), given_in, "node")
    for name, parameters in _CALLED.items():
        if isfunction(method := getattr_static(found, name, None)):
            check_method(label, MethodType(method, found), name, parameters)
            check_runs_at_once(method)
    return UsersApplication(label, found, options)


def _warn_of_idle_methods(label: str, own_class: Code) -> None:
    """Those that look as if beamcast were to call them, and that the class itself never names."""
    members = {name: getattr_static(own_class, name, None) for name in dir(own_class)}
    methods = {name: member for name, member in members.items() if isfunction(member)}
    named = {name for member in members.values() for name in _names_in(member, set())}
    for name in sorted(methods.keys() - named - _CALLED.keys()):
        meant = get_close_matches(name.lower(), _CALLED.keys() - members.keys(), 1, 0.85)
        if meant:
            warn(f"{label} has a method `{name}`, which is never called. Is it `{meant[0]}`?")
        elif _LIKE_A_HOOK.fullmatch(name.replace("Message", "_message")) and "getattr" not in named:
            warn(
                f"{label} has a method `{name}`, which is never called. beamcast calls only "
                "`__init__`, `on_message` and `on_step`."
            )


def _names_in(member: Any, seen: set[int]) -> Iterator[str]:
    """Those that a method's code uses, also behind a decorator or a property."""
    if id(member) in seen:
        return
    seen.add(id(member))
    if isinstance(member, CodeType):
        yield from member.co_names
        inner = list(member.co_consts)
    elif isfunction(member):
        inner = [member.__code__]
        with suppress(ValueError):  # a variable that is not set yet
            inner += (cell.cell_contents for cell in member.__closure__ or ())
    else:
        inner = [getattr_static(member, name, None) for name in ("__wrapped__", "func")]
        inner += [member.fget] if isinstance(member, property) else []
    for one in inner:
        yield from _names_in(one, seen)


def build_setup(scenario: Scenario, modules: Modules) -> Callable[[Any], None] | None:
    """What calls `application.setup`."""
    if not scenario.application.setup:
        return None
    label, function = find_code(scenario, "application.setup", "function", modules)
    try:
        signature(function).bind("sumo")
    except TypeError:
        raise InputError(f"{label}: the function must take one argument, `sumo`.") from None

    def prepare(sumo: Any) -> None:
        try:
            check_has_run(function(sumo))
        except (Exception, SystemExit) as error:
            raise InputError(f"{place_of(error)}: {worded(error)}") from error

    return prepare


def build_recording(scenario: Scenario, movement: Movement) -> Recording | None:
    """It is read through once, so that a fault in it shows before the run."""
    if not (file := scenario.files.get("application.recording")):
        return None
    names = dict.fromkeys(movement.tracks.names)
    senders, early = set(), 0
    for datagram in (recording := Recording(file)):
        senders.add(datagram.node)
        if datagram.time_ns < movement.start_ns:
            early += 1
    if early:
        warn(f"{early} datagrams of {file} are from before the run's start, and are not sent.")
    for name in () if scenario.drives_live else sorted(senders - names.keys())[:1]:
        hint = suggest(name, names, "nodes")
        warn(f"{file} has datagrams for '{name}', which is not a node in this run. {hint}")
    return recording


def warn_of_late_datagrams(datagrams: Iterable[Datagram], end_ns: int) -> None:
    late_ns = (one.time_ns for one in datagrams if one.time_ns >= end_ns)
    if (first_ns := next(late_ns, None)) is not None:
        warn(
            f"{1 + sum(1 for _ in late_ns)} datagrams of application.recording, from time_s = "
            f"{first_ns / NS_PER_S:.15g} on, come after the run's end at {end_ns / NS_PER_S:.15g} "
            "s, and are not sent. Its times must be in seconds; duration_s makes the run longer."
        )
