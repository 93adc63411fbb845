"""Wiring the traffic to an access method, and letting the clock run."""

from collections.abc import Callable, Generator
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, NamedTuple, cast

from emulator.building.world import World
from emulator.common.errors import InputError
from emulator.common.units import ceil_div
from emulator.engine.clock import Clock
from emulator.engine.counting import Counting
from emulator.engine.ending import EarlyEnd
from emulator.engine.journal import Journal
from emulator.engine.nodes import Nodes
from emulator.engine.outside.sumo import SumoSteps
from emulator.engine.seam import Simulation
from emulator.mobility.sumo.live.simulation import LiveSumo, started
from emulator.storage.writer import TableWriter
from emulator.traffic.applications import Applications
from emulator.traffic.awareness import AwarenessLog, MessagePairs
from emulator.traffic.beacon_ledger import BeaconLedger
from emulator.traffic.beacons import beacons
from emulator.traffic.datagrams import Datagrams
from emulator.traffic.gateway import Gateway
from emulator.traffic.ledger import Ledger
from emulator.traffic.motion import Motions
from emulator.traffic.neighbours import NeighbourTables
from emulator.traffic.outbox import Outbox
from emulator.traffic.stream import stream


class Ending(NamedTuple):
    is_complete: bool
    ticks: int = 0  # how many a complete run has had
    refusal: InputError | None = None  # if the user's code broke the rules or failed, or SUMO did
    datagrams: dict[str, object] | None = None  # their figures, if any could come


def emulate(
    world: World,
    writer: TableWriter,
    goes_on: Callable[[int], bool],
    gateway: Gateway | None = None,
) -> Ending:
    """Play the world into `writer`, for as long as `goes_on` says so.

    goes_on: gets the number of ticks that are over.
    gateway: to run in real time. To be stopped is then the usual way to end.
    """
    with started(world.sumo) if world.sumo else nullcontext() as sumo:
        return _Emulation(world, writer, sumo, gateway).run(goes_on)


class _Emulation:
    def __init__(
        self, world: World, writer: TableWriter, sumo: LiveSumo | None, gateway: Gateway | None
    ) -> None:
        scenario, movement, timetable = world.scenario, world.movement, world.timetable
        self._world, self._gateway = world, gateway
        self._end = EarlyEnd(min(timetable.ticks, world.stop_after or timetable.ticks))
        self._datagrams: Datagrams | None = None
        self._clock = clock = (gateway.new_clock if gateway else Clock)(timetable.wake_ns)
        _, channel, source, admission, _ = world.access.site
        names, types = movement.tracks.names, [own.name for own in channel.fleet.types]
        counting = Counting(scenario.measures)
        self._journal = journal = Journal(clock, writer, names, types, movement.start_ns, counting)
        for number, outline in enumerate(world.buildings):
            for corner in outline.tolist():
                journal.row("buildings", number, *corner)
        nodes = Nodes(clock, timetable, journal, movement)
        awareness, self._motions = AwarenessLog(journal), Motions(nodes)
        pairs = MessagePairs(awareness.of_messages)
        self._ledger = ledger = Ledger(clock, timetable, journal, scenario.stream, pairs)
        beacon_ledger = BeaconLedger(scenario, nodes, channel, awareness)
        nodes.on_leave.append(ledger.node_left)
        simulation = Simulation(
            seed=scenario.seed,
            clock=clock,
            timetable=timetable,
            journal=journal,
            nodes=nodes,
            channel=channel,
            ledger=ledger,
            beacons=beacon_ledger,
            source=source,
            admission=admission,
        )
        self._access = world.access.start(simulation)
        outbox = Outbox(simulation, ledger, beacon_ledger, self._access)
        if scenario.sends_beacons:
            of_node = partial(beacons, outbox, scenario.beacons, self._motions)
            nodes.on_enter.append(lambda node: clock.process(of_node(node)))
        clock.process(stream(outbox, scenario.stream, scenario.message_bytes))
        if sumo:
            stops = scenario.network.source_exit == "stop"
            SumoSteps(simulation, sumo, self._end, source if stops else None)
        if world.has_messages:
            self._install(outbox, sumo)

    def _install(self, outbox: Outbox, sumo: LiveSumo | None) -> None:
        world, period_ns, neighbours = self._world, self._world.timetable.period_ns, None
        if world.applications and world.scenario.sends_beacons:
            nodes, lifetime_ns = outbox.simulation.nodes, world.scenario.beacons.lifetime_ns
            neighbours = NeighbourTables(nodes, outbox.beacons, self._motions, lifetime_ns)
        applications = Applications(
            outbox,
            world.access.size_limit,
            self._end,
            motions=self._motions,
            neighbours=neighbours,
            sumo=sumo,
            vehicles=world.movement.stay_ns.keys(),
        )
        if own := world.applications:
            applications.installed.append(lambda n: own[n.type](n) if n.type in own else None)
            step_ns = sumo.step_ns if sumo else period_ns
            self._clock.process(applications.step(step_ns, world.timetable.ticks * period_ns))
        if world.datagrams is not None:
            self._datagrams = Datagrams(applications)
            self._clock.process(self._datagrams.replay(world.datagrams))
            if self._gateway:
                self._gateway.connect(self._datagrams, self._journal)

    def run(self, goes_on: Callable[[int], bool]) -> Ending:
        clock = self._clock
        try:
            ending = cast(Ending, clock.run(clock.process(self.tick(goes_on))))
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
        self._store()
        self._journal.writer.finish()
        if self._datagrams:
            of_sockets = self._gateway.close() if self._gateway else {}
            return ending._replace(datagrams=self._datagrams.figures | of_sockets)
        return ending

    def tick(self, goes_on: Callable[[int], bool]) -> Generator[Any, Any, Ending]:
        end, period_ns = self._end, self._world.timetable.period_ns
        while True:
            over = yield from self._access.until_logged(end.ticks)
            is_stopped = not goes_on(over)
            if is_stopped and self._gateway:  # at a moment that `stop_s` can name
                end.stop_after(max(over, ceil_div(self._clock.now_ns, period_ns)))
            if end.error:
                return Ending(False, refusal=end.error)
            if over >= end.ticks:
                return Ending(True, end.ticks)
            if is_stopped and not self._gateway:
                return Ending(False)
            if self._journal.is_due():
                self._store()

    def _store(self) -> None:
        self._journal.store(self._ledger.under_way, self._world.timetable.frames_are_ticks)
