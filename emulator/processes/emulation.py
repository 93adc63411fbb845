"""Wiring the processes together, and letting the clock run."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from simpy.events import ProcessGenerator

from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Ints
from emulator.mobility.tracks import Movement, Tracks
from emulator.phy.belief import Belief
from emulator.processes.clock import Clock, Timetable
from emulator.processes.controller import Brief, Controller
from emulator.processes.feedback import Feedback
from emulator.processes.journal import Journal
from emulator.processes.nodes import Nodes
from emulator.processes.slots import Air
from emulator.processes.sounding import sound_channel
from emulator.processes.stream import Stream
from emulator.results.writer import TableWriter
from emulator.scenario.schema import Scenario
from emulator.scheduling.tree import Tree


@dataclass(frozen=True)
class World:
    """A scenario with every part built and checked, ready to be played."""

    scenario: Scenario  # with no default left open
    timetable: Timetable
    movement: Movement
    channel: TrueChannel
    brief: Brief


def first_tree(tracks: Tracks, brief: Brief) -> Tree:
    """The tree on the true positions when the source is first there. Static nodes keep it."""
    time_ns = max(0, int(tracks.enter_ns[brief.source]))
    nodes = tracks.present(time_ns)
    return brief.routing.tree(nodes, tracks.poses(nodes, time_ns).xy, brief.source)


def emulate(world: World, writer: TableWriter, after_frame: Callable[[], bool]) -> None:
    """Play the world's frames into `writer`, for as long as `after_frame` says True."""
    scenario, timetable, channel = world.scenario, world.timetable, world.channel
    clock = Clock(min(0, timetable.sounding_time(timetable.first_sounded)))
    journal = Journal(clock, writer, world.movement, scenario.radio, scenario.output.channels)
    common = (clock, timetable, journal)

    def truth(frame: int, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        return Belief.exact(channel.at(frame, time_ns, np.union1d(tx, rx)).matrices(tx, rx))

    # The three modes differ in these two lines alone.
    oracle = truth if scenario.csi.mode == "gpcsi" else None
    retune = world.brief.scheduler.retune if scenario.csi.mode == "lpcsi" else None

    nodes = Nodes(*common, world.movement.tracks)
    clock.process(sound_channel(*common, nodes, channel))
    feedback = Feedback(*common, nodes.reports)
    stream = Stream(*common, nodes, world.brief.source, scenario.stream.load)
    rounds = (scenario.power_control.rounds_before, scenario.power_control.rounds_after)
    air = Air(*common, nodes, stream, channel, rounds, retune)
    Controller(*common, world.brief, feedback.arrived, [stream.orders, air.orders], oracle)

    def record_frames() -> ProcessGenerator:
        for _ in range(timetable.frames):
            journal.frame((yield air.outcomes.get()))
            if not after_frame():
                return

    clock.run(clock.process(record_frames()))
    stream.close()
    writer.flush()
