"""Wiring the traffic to an access method, and letting the clock run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from simpy.events import ProcessGenerator

from emulator.channel.truth import TrueChannel
from emulator.common.errors import InputError
from emulator.mobility.tracks import Movement
from emulator.processes.access import Access, Simulation
from emulator.processes.clock import Clock, Timetable
from emulator.processes.csma.access import CsmaAccess, CsmaSetup
from emulator.processes.journal import Journal
from emulator.processes.nodes import Nodes
from emulator.processes.scheduled.access import ScheduledAccess, ScheduledSetup
from emulator.processes.traffic.beacons import Beacons
from emulator.processes.traffic.ledger import Ledger
from emulator.processes.traffic.stream import stream
from emulator.results.tables import ALL_COLUMNS, COLUMNS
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
    def tables(self) -> list[str]:
        return list(COLUMNS if isinstance(self.access, ScheduledSetup) else ALL_COLUMNS)


def emulate(
    world: World, writer: TableWriter, after_frame: Callable[[], bool]
) -> InputError | None:
    """Play the world's frames into `writer`, for as long as `after_frame` says True.

    Returns why it had to stop, if a user's algorithm broke the rules.
    """
    timetable, tracks, keys = world.timetable, world.movement.tracks, world.scenario.stream
    clock = Clock(timetable.wake_ns)
    journal = Journal(clock, writer, tracks.names, world.movement.start_ns)
    nodes, ledger = (
        Nodes(clock, timetable, journal, world.movement),
        Ledger(clock, timetable, journal, keys),
    )
    nodes.on_leave.append(ledger.node_left)
    access = _access(world, Simulation(clock, journal, nodes, world.channel, ledger))
    clock.process(stream(clock, timetable, keys, ledger, access))

    def store() -> None:
        journal.store(access.log, ledger.under_way)

    def record_frames() -> ProcessGenerator:
        for _ in range(timetable.frames):
            journal.frame_over((yield access.frames_over.get()))
            if not after_frame():
                return
            if journal.is_due(access.log) and journal.frames < timetable.frames:
                store()

    refusal = None
    try:
        clock.run(clock.process(record_frames()))
    except InputError as error:  # a plan was refused; that happens between frames' records
        refusal = error
    except Exception as error:  # a full disk, or a fault in a user's algorithm
        with suppress(OSError):
            store()
        original = error.__cause__  # SimPy raises a copy, which lacks the name of a file
        if isinstance(error, OSError) and isinstance(original, OSError):
            raise original from None
        raise
    store()
    return refusal


def _access(world: World, simulation: Simulation) -> Access:
    if isinstance(world.access, ScheduledSetup):
        return ScheduledAccess(simulation, world.access)
    access, scenario = CsmaAccess(simulation, world.access), world.scenario
    if scenario.beacons.rate_hz:
        Beacons(scenario.seed, simulation.nodes, scenario.beacons, access.send_beacon)
    return access
