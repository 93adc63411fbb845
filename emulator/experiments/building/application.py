"""The application that a scenario asks for, and what it may send."""

import math
from difflib import get_close_matches
from inspect import getattr_static, isfunction
from types import MethodType

from emulator.common.errors import suggest, warn
from emulator.common.limits import MOST_FRAME_BYTES
from emulator.experiments.building.plugins import check_method, find_plugin
from emulator.inputs.recording import Recording
from emulator.mobility.tracks import Movement
from emulator.processes.traffic.applications import UsersApplication
from emulator.processes.traffic.messages import SizeLimit
from emulator.scenario.schema import Scenario

_CALLED = {"on_step": "", "on_message": "message"}


def build_application(scenario: Scenario) -> UsersApplication | None:
    if not scenario.value("application.class"):
        return None
    label, found, options = find_plugin(scenario, "application.class", "node")
    for name, parameters in _CALLED.items():
        if isfunction(method := getattr_static(found, name, None)):
            check_method(label, MethodType(method, found), name, parameters)
    for name in dir(found):
        meant = get_close_matches(name.lower(), _CALLED, 1, 0.85)
        if meant and not hasattr(found, meant[0]):
            warn(f"{label} has a method `{name}`, which is never called. Is it `{meant[0]}`?")
    return UsersApplication(found, options)


def build_recording(scenario: Scenario, movement: Movement) -> Recording | None:
    """It is read through once, so that a fault in it shows before the run."""
    if not (file := scenario.files.get("application.recording")):
        return None
    names = dict.fromkeys(movement.tracks.names)
    senders, early = set(), 0
    for datagram in (recording := Recording(file)):
        senders.add(datagram.node)
        early += datagram.time_ns < movement.start_ns
    if early:
        warn(f"{early} datagrams of {file} are from before the run's start, and are not sent.")
    for name in () if scenario.drives_live else sorted(senders - names.keys())[:1]:
        hint = suggest(name, names, "nodes")
        warn(f"{file} has datagrams for '{name}', which is not a node in this run. {hint}")
    return recording


def message_limit(scenario: Scenario) -> SizeLimit:
    if scenario.access.method == "csma":
        return SizeLimit(MOST_FRAME_BYTES, "That is what an 802.11 frame holds.")
    reason = "A scheduled slot holds one packet, and stream.message_bytes sets its size."
    return SizeLimit(math.floor(round(scenario.packet_bits / 8, 6)), reason)
