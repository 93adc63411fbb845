"""Wiring the traffic to an access method, and letting the clock run."""

from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import simpy

from emulator.channel.truth import TrueChannel
from emulator.common.errors import InputError
from emulator.mobility.tracks import Movement
from emulator.processes.access import Access, Simulation
from emulator.processes.clock import Clock, Timetable
from emulator.processes.csma.access import CsmaAccess, CsmaSetup
from emulator.processes.journal import Journal
from emulator.processes.nodes import Nodes
from emulator.processes.scheduled.access import ScheduledAccess, ScheduledSetup
from emulator.processes.scheduled.timetable import DemandTimetable
from emulator.processes.traffic.beacons import Beacons
from emulator.processes.traffic.ledger import Ledger
from emulator.processes.traffic.stream import stream
from emulator.results.tables import CSMA_TABLES
from emulator.results.writer import TableWriter
from emulator.scenario.schema import Scenario


@dataclass(frozen=True)
class World:
    """A scenario with every part built and checked, ready to be played."""

    scenario: Scenario  # with no default left open
    derived: list[str]  # the keys that were open
    movement: Movement
    channel: TrueChannel
    source: int
    access: ScheduledSetup | CsmaSetup

    @property
    def timetable(self) -> Timetable:
        return self.access.timetable

    @property
    def on_demand(self) -> bool:
        return isinstance(self.access, ScheduledSetup) and self.access.timetable.on_demand

    @property
    def tables(self) -> list[str]:
        return list(self.access.tables if isinstance(self.access, ScheduledSetup) else CSMA_TABLES)


class Ending(NamedTuple):
    is_complete: bool
    refusal: InputError | None = None  # if a user's algorithm broke the rules


def emulate(world: World, writer: TableWriter, after_frame: Callable[[int], bool]) -> Ending:
    """Play the world's frames into `writer`, for as long as `after_frame` says True.

    after_frame: gets the number of frame periods that have begun.
    """
    ticks, tracks, keys = world.timetable, world.movement.tracks, world.scenario.stream
    timetable = DemandTimetable(**vars(ticks)) if world.on_demand else ticks
    clock = Clock(timetable.wake_ns)
    journal = Journal(clock, writer, tracks.names, world.movement.start_ns)
    nodes = Nodes(clock, timetable, journal, world.movement)
    ledger = Ledger(clock, timetable, journal, keys)
    nodes.on_leave.append(ledger.node_left)
    access = _access(world, Simulation(clock, journal, nodes, world.channel, ledger))
    clock.process(stream(clock, ticks, keys, ledger, access))

    def store(ends_idle: bool = False) -> None:
        journal.store(access.log, ledger.under_way, ends_idle)

    def record_frames() -> Generator[simpy.Event, Any, Ending]:
        while (frame := (yield access.frames_over.get())) is not None:
            journal.frame_over(frame)
            goes_on = after_frame(
                min(ticks.frames, timetable.frame_start(frame) // ticks.period_ns + 1)
            )
            if timetable.is_last(frame) or not goes_on:
                return Ending(timetable.is_last(frame))
            if journal.is_due(access.log):
                store()
        after_frame(ticks.frames)
        return Ending(is_complete=True)

    try:
        ending = cast(Ending, clock.run(clock.process(record_frames())))
    except InputError as error:  # a plan was refused; that happens between frames' records
        ending = Ending(False, error)
    except Exception as error:  # a full disk, or a fault in a user's algorithm
        with suppress(OSError):
            store()
        original = error.__cause__  # SimPy raises a copy, which lacks the name of a file
        if isinstance(error, OSError) and isinstance(original, OSError):
            raise original from None
        raise
    store(world.on_demand and ending.is_complete)
    return ending


def _access(world: World, simulation: Simulation) -> Access:
    if isinstance(world.access, ScheduledSetup):
        return ScheduledAccess(simulation, world.access)
    access, scenario = CsmaAccess(simulation, world.access), world.scenario
    if scenario.beacons.rate_hz:
        Beacons(scenario.seed, simulation.nodes, scenario.beacons, access.send_beacon)
    return access
