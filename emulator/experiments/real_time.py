"""A run in real time, with real programs on its nodes."""

import os
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from emulator.building.world import World, build_world
from emulator.common.errors import InputError, checked_number, suggest, warn
from emulator.common.limits import LONGEST_LIVE_S, MOST_FRAMES, MOST_NODE_SECONDS
from emulator.common.progress import Progress
from emulator.common.units import NS_PER_S
from emulator.compiled.jit import watching_compiler
from emulator.engine.outside.attachments import Attachment, parse_attachments
from emulator.engine.outside.sockets import opened
from emulator.experiments.emulation import emulate
from emulator.experiments.running import play
from emulator.inputs.files import sha256
from emulator.inputs.recording import Datagram, recording_into
from emulator.mobility.sumo.configuration import Configuration
from emulator.results.reading import Run
from emulator.scenario.loading import load_scenario
from emulator.scenario.mobility_keys import WindowKeys
from emulator.scenario.schema import Scenario
from emulator.storage.datagrams import LATE_MS
from emulator.storage.folders import claim_folder, run_entries
from emulator.storage.tables import RECORDING_FILE
from emulator.storage.writer import TableWriter
from emulator.traffic.gateway import Gateway

_REHEARSED_TICKS = 3
_THREAD_SWITCH_S = 0.0002  # by default, a thread that writes could hold up the clock for 5 ms


def run_live(
    scenario: Scenario,
    attach: Sequence[str],
    speed: float,
    out: str | os.PathLike[str] | None,
    force: bool,
    display: Progress,
) -> Run:
    checked_number("--speed", speed, 0.0001, 1000)
    attachments = parse_attachments(attach)
    world = build_world(_until_stopped(scenario), has_ports=True)
    _check_nodes(world, attachments)
    if world.scenario.load:
        warn("the scenario's stream shares the network. --set stream.load=0 turns it off.")
    entries, inputs = (*run_entries(), RECORDING_FILE), world.scenario.files.values()
    with ExitStack() as held:
        sockets = held.enter_context(opened(attachments))
        folder = held.enter_context(claim_folder(out, scenario.name, entries, force, inputs))
        _rehearse(world, attachments, display)

        def on_start() -> None:
            display.ready(_ready_line(world, attachments, speed), gateway.status)

        recorder = held.enter_context(recording_into(folder / RECORDING_FILE))
        gateway = Gateway(attachments, sockets, recorder, speed, on_start)
        facts = {"speed": speed, "attached": [one.node for one in attachments]}
        real_time = _RealTime(gateway, folder, facts, world.timetable.period_ns, display)
        held.enter_context(_quick_thread_switches())
        held.callback(display.over)
        run = play(world, folder, scenario.name, display, real_time=real_time)
    _warn_if_late(run.info["datagrams"], speed)
    return run


@dataclass(frozen=True)
class _RealTime:
    gateway: Gateway
    folder: Path
    facts: dict[str, Any]
    period_ns: int
    display: Progress

    def describe(self, info: dict[str, Any], stopped_after: int | None = None) -> None:
        is_over = "datagrams" in info
        if is_over:
            self.display.over()
        info["live"] = self.facts
        info["inputs"][RECORDING_FILE] = sha256(self.folder / RECORDING_FILE) if is_over else ""
        info["scenario"]["application"]["recording"] = RECORDING_FILE
        if stopped_after:
            info["scenario"]["stop_s"] = stopped_after * self.period_ns / NS_PER_S


def _until_stopped(scenario: Scenario) -> Scenario:
    """With no length of its own, it goes on for as long as there is movement."""
    keys: dict[str, Any] = {}
    if scenario.application.recording:  # as in the run.json of an earlier live run
        warn("live takes its datagrams from the ports, so application.recording is not played.")
        keys = {"application.recording": None, "stop_s": None}
    if not (scenario.frame_count or isinstance(mobility := scenario.mobility, WindowKeys)):
        seconds = LONGEST_LIVE_S
        if mobility.model != "static":
            seconds = min(seconds, MOST_NODE_SECONDS // mobility.nodes)
        keys["frames"] = max(1, min(MOST_FRAMES, seconds * NS_PER_S // scenario.frame.period_ns))
    return load_scenario(scenario, keys)


def _check_nodes(world: World, attachments: Sequence[Attachment]) -> None:
    tracks, timetable = world.movement.tracks, world.timetable
    for name in (one.node for one in attachments):
        stays = [node for node, own in enumerate(tracks.names) if own == name]
        if not stays and not _has_radio(world, name):
            raise InputError(f"--attach {name}: that vehicle has no radio. See mobility.equipped.")
        if not (stays or _may_enter(world, name)):
            hint = suggest(name, dict.fromkeys(tracks.names), "nodes")
            raise InputError(f"--attach {name}: that is not a node in this run. {hint}")
        if not stays:
            continue
        enter_ns, last_ns = int(tracks.enter_ns[stays[0]]), int(tracks.last_ns[stays[0]])
        enter_s, last_s = ((world.movement.start_ns + ns) / NS_PER_S for ns in (enter_ns, last_ns))
        if enter_ns > 0:
            warn(f"node '{name}' is absent until {enter_s:.15g} s, and till then sends nothing.")
        if last_ns < timetable.last_tick_ns:
            warn(f"node '{name}' leaves at {last_s:.15g} s, and then neither sends nor receives.")


def _has_radio(world: World, name: str) -> bool:
    """True also of what is no vehicle at all."""
    if world.sumo:
        return world.sumo.equipment.has_radio(name) or not _may_enter(world, name)
    return world.scenario.mobility.equipped == 1 or name not in world.movement.stay_ns


def _may_enter(world: World, name: str) -> bool:
    """A live SUMO tells of a vehicle only as it departs, and the user's code may add any."""
    if not world.sumo:
        return False
    return bool(world.sumo.requests) or Configuration.read(world.sumo.config).has_vehicle(name)


def _rehearse(world: World, attachments: Sequence[Attachment], progress: Progress) -> None:
    """Play a few messages on a copy, so that nothing is compiled or imported against the clock."""
    names = [
        world.movement.tracks.names[world.access.site.source],
        *(one.node for one in attachments[:2]),
    ]
    datagrams = [Datagram(world.movement.start_ns + 1, name, b"") for name in names]
    try:
        copy = deepcopy(replace(world, applications={}, stop_after=_REHEARSED_TICKS))
    except TypeError:  # a user's algorithm holds something that cannot be copied
        return
    with (
        tempfile.TemporaryDirectory(prefix="beamcast-") as folder,
        warnings.catch_warnings(action="ignore"),
        watching_compiler(progress.compiling),
    ):
        writer = TableWriter(Path(folder), copy.tables)
        emulate(replace(copy, datagrams=datagrams), writer, lambda _: True)


def _ready_line(world: World, attachments: Sequence[Attachment], speed: float) -> str:
    timetable = world.timetable
    ticks = min(timetable.ticks, world.stop_after or timetable.ticks)
    length = f"for {ticks * timetable.period_ns / NS_PER_S / speed:.6g} s"
    if ticks == timetable.ticks and timetable.is_open_ended:
        length = "until SUMO ends"
    return (
        f"ready: {'; '.join(map(str, attachments))}. "
        f"Datagrams may have {world.access.size_limit.most_bytes} bytes. "
        f"It runs {length}, or until Ctrl-C."
    )


def _warn_if_late(figures: dict[str, Any], speed: float) -> None:
    if figures["late_p99_ms"] <= LATE_MS:
        return
    holds = figures["speed_that_holds"]
    if holds is None:
        remedy = (
            f"No --speed would have held {LATE_MS:g} ms: single steps, such as planning a frame, "
            "take longer than that."
        )
    elif holds == speed:
        remedy = (
            f"The host paused or was busy; by its own computing, --speed {holds:g} would have held."
        )
    else:
        remedy = f"--speed {holds:g} would have held, with the senders slowed alike."
    warn(
        f"this host ran late, by {figures['late_p99_ms']:.0f} ms at the 99th percentile and "
        f"{figures['late_max_ms']:.0f} ms at most. Your programs saw that as delay; the logs and "
        f"the losses are as on time. {remedy}"
    )


@contextmanager
def _quick_thread_switches() -> Iterator[None]:
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_THREAD_SWITCH_S)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)
