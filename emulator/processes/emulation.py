"""Wiring the traffic to an access method, and letting the clock run."""

from collections.abc import Callable, Generator
from contextlib import nullcontext, suppress
from typing import Any, NamedTuple, cast

import simpy
from simpy.events import ProcessGenerator

from emulator.common.errors import InputError
from emulator.mobility.sumo.live.simulation import LiveSumo, started
from emulator.processes.access import Access, Simulation
from emulator.processes.clock import Clock, Phase
from emulator.processes.csma.access import CsmaAccess
from emulator.processes.ending import EarlyEnd
from emulator.processes.journal import Journal
from emulator.processes.nodes import Nodes
from emulator.processes.outside.gateway import Gateway
from emulator.processes.outside.sumo import SumoSteps
from emulator.processes.scheduled.access import ScheduledAccess, ScheduledSetup
from emulator.processes.scheduled.timetable import DemandTimetable
from emulator.processes.traffic.applications import Applications
from emulator.processes.traffic.beacons import Beacons
from emulator.processes.traffic.datagrams import Datagrams
from emulator.processes.traffic.ledger import Ledger
from emulator.processes.traffic.messages import Messages
from emulator.processes.traffic.stream import stream
from emulator.processes.world import World
from emulator.results.writer import TableWriter

_NO_FRAME = -1  # among the frames that are over: a period has ended with none booked


class Ending(NamedTuple):
    is_complete: bool
    periods: int = 0  # how many a complete run has had
    refusal: InputError | None = None  # if the user's code broke the rules or failed, or SUMO did
    datagrams: dict[str, object] | None = None  # their figures, if any could come


def emulate(
    world: World,
    writer: TableWriter,
    after_frame: Callable[[int], bool],
    gateway: Gateway | None = None,
) -> Ending:
    """Play the world's frames into `writer`, for as long as `after_frame` says True.

    after_frame: gets the number of frame periods that have begun.
    gateway: to run in real time. To be stopped is then the usual way to end.
    """
    with started(world.sumo) if world.sumo else nullcontext() as sumo:
        return _Emulation(world, writer, sumo, gateway).run(after_frame)


class _Emulation:
    def __init__(
        self, world: World, writer: TableWriter, sumo: LiveSumo | None, gateway: Gateway | None
    ) -> None:
        self._world, self._ticks, self._end = world, world.timetable, EarlyEnd(world.stop_after)
        self._gateway = gateway
        self._datagrams: Datagrams | None = None
        ticks, movement, keys = self._ticks, world.movement, world.scenario.stream
        self._timetable = timetable = DemandTimetable(**vars(ticks)) if world.on_demand else ticks
        self._clock = clock = (gateway.new_clock if gateway else Clock)(timetable.wake_ns)
        self._journal = journal = Journal(clock, writer, movement.tracks.names, movement.start_ns)
        for number, outline in enumerate(world.buildings):
            for corner in outline.tolist():
                journal.row("buildings", number, *corner)
        nodes = Nodes(clock, timetable, journal, movement)
        self._ledger = ledger = Ledger(clock, timetable, journal, keys)
        nodes.on_leave.append(ledger.node_left)
        simulation = Simulation(clock, journal, nodes, world.channel, ledger)
        self._access = _access(world, simulation)
        clock.process(stream(clock, ticks, keys, ledger, self._access))
        if sumo:
            stops = world.scenario.network.source_exit == "stop"
            SumoSteps(simulation, ticks, sumo, self._end, world.source if stops else None)
        if world.has_messages:
            self._install_applications(simulation, sumo)
        if isinstance(timetable, DemandTimetable) and (
            sumo or world.has_messages or world.stop_after
        ):
            clock.process(self.mark_idle_periods(timetable))

    def _install_applications(self, simulation: Simulation, sumo: LiveSumo | None) -> None:
        world, ticks = self._world, self._ticks
        messages = Messages(
            simulation, self._ledger, self._access, world.access.admission, world.message_limit
        )
        applications = Applications(messages, world.scenario.seed, sumo, self._end)
        if world.application:
            applications.installed.append(world.application)
            step_ns = sumo.step_ns if sumo else ticks.period_ns
            self._clock.process(applications.step(step_ns, ticks.frames * ticks.period_ns))
        if world.datagrams is not None:
            self._datagrams = Datagrams(applications)
            self._clock.process(self._datagrams.replay(world.datagrams))
            if self._gateway:
                self._gateway.connect(self._datagrams, self._journal)

    def run(self, after_frame: Callable[[int], bool]) -> Ending:
        clock = self._clock
        try:
            ending = cast(Ending, clock.run(clock.process(self.record_frames(after_frame))))
        except InputError as error:  # a plan was refused; that happens between frames' records
            ending = Ending(False, refusal=InputError(f"frame {self._journal.frames}: {error}"))
        except Exception as error:  # a full disk, or a fault in a user's algorithm
            with suppress(OSError):
                self._store()
                self._journal.writer.finish()
            original = error.__cause__  # SimPy raises a copy, which lacks the name of a file
            if isinstance(error, OSError) and isinstance(original, OSError):
                raise original from None
            raise
        self._store(ends_idle=self._world.on_demand and ending.is_complete)
        self._journal.writer.finish()
        if self._datagrams:
            of_sockets = self._gateway.close() if self._gateway else {}
            return ending._replace(datagrams=self._datagrams.figures | of_sockets)
        return ending

    def record_frames(
        self, after_frame: Callable[[int], bool]
    ) -> Generator[simpy.Event, Any, Ending]:
        ticks, timetable, end = self._ticks, self._timetable, self._end
        while (frame := (yield self._access.frames_over.get())) is not None:
            begun = over = self._clock.now_ns // ticks.period_ns
            if frame != _NO_FRAME:
                self._journal.frame_over(frame)
                begun = timetable.frame_start(frame) // ticks.period_ns + 1
            goes_on = after_frame(min(ticks.frames, begun))
            periods = over if self._world.on_demand else begun
            if self._gateway and not goes_on:  # at a moment that `stop_s` can name
                end.stop_after(periods + self._world.on_demand)
                goes_on = True
            if end.error:
                return Ending(False, refusal=end.error)
            if end.periods and end.periods <= periods and end.periods < ticks.frames:
                return Ending(True, end.periods)
            if timetable.is_last(frame) or not goes_on:
                return Ending(timetable.is_last(frame), ticks.frames)
            if self._journal.is_due(self._access.log):
                self._store(ends_idle=frame == _NO_FRAME)
        after_frame(ticks.frames)
        return Ending(not end.error, ticks.frames, end.error)

    def mark_idle_periods(self, timetable: DemandTimetable) -> ProcessGenerator:
        """Applications and SUMO go on between frames on demand, so storing and stopping must."""
        for period in range(1, timetable.frames):
            yield self._clock.at(period * timetable.period_ns, Phase.RECORD)
            if timetable.free_ns < self._clock.now_ns:
                self._access.frames_over.put(_NO_FRAME)

    def _store(self, ends_idle: bool = False) -> None:
        self._journal.store(self._access.log, self._ledger.under_way, ends_idle)


def _access(world: World, simulation: Simulation) -> Access:
    if isinstance(world.access, ScheduledSetup):
        return ScheduledAccess(simulation, world.access)
    access, scenario = CsmaAccess(simulation, world.access), world.scenario
    if scenario.beacons.rate_hz:
        Beacons(scenario.seed, simulation.nodes, scenario.beacons, access.send_beacon)
    return access
