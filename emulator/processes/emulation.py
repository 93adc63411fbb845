"""Wiring the processes together, and letting the clock run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from simpy.events import ProcessGenerator

from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Ints
from emulator.common.errors import InputError
from emulator.common.streams import stream_key
from emulator.mobility.tracks import Movement
from emulator.phy.belief import Belief
from emulator.processes.audience import Audience
from emulator.processes.clock import Clock, Timetable
from emulator.processes.controller import Brief, Controller
from emulator.processes.feedback import Feedback
from emulator.processes.journal import Journal
from emulator.processes.nodes import Nodes
from emulator.processes.records import Records
from emulator.processes.slots import Air
from emulator.processes.sounding import Sounder
from emulator.processes.stream import Stream
from emulator.results.writer import TableWriter
from emulator.scenario.schema import Scenario
from emulator.scheduling.tree import Tree


@dataclass(frozen=True)
class World:
    """A scenario with every part built and checked, ready to be played."""

    scenario: Scenario  # with no default left open
    derived: list[str]  # the keys that were open
    timetable: Timetable
    movement: Movement
    channel: TrueChannel
    brief: Brief
    first_tree: Tree  # on the truth when the source is first there; static nodes keep it


def emulate(
    world: World, writer: TableWriter, after_frame: Callable[[], bool]
) -> InputError | None:
    """Play the world's frames into `writer`, for as long as `after_frame` says True.

    Returns why it had to stop, if a user's algorithm broke the rules.
    """
    scenario, timetable, channel = world.scenario, world.timetable, world.channel
    clock = Clock(timetable.wake_ns)
    records = Records(channel, scenario.radio, world.movement.start_ns)
    journal = Journal(clock, writer, records, scenario.output.channels)
    common = (clock, timetable, journal)

    def truth(frame: int, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        nodes = np.bincount(np.concatenate((tx, rx))).nonzero()[0]
        return Belief.exact(channel.at(frame, time_ns, nodes).matrices(tx, rx))

    def is_lost(round_: int, node: int) -> bool:
        draw = stream_key(
            scenario.seed, f"report loss/{round_}/{world.movement.tracks.names[node]}"
        )
        # A network in its steady state has an earlier report to fall back on; frame 0 has none.
        return round_ > 0 and draw < scenario.csi.loss_probability * 2**64

    # The three modes differ in these two lines alone.
    oracle = truth if scenario.csi.mode == "gpcsi" else None
    retune = world.brief.scheduler.retune if scenario.csi.mode == "lpcsi" else None

    nodes = Nodes(*common, world.movement.tracks)
    sounder = Sounder(*common, nodes, channel, world.first_tree)
    feedback = Feedback(*common, nodes.reports, is_lost if scenario.csi.loss_probability else None)
    stream = Stream(*common, nodes.departures, scenario.stream)
    rounds = (scenario.power_control.rounds_before, scenario.power_control.rounds_after)
    audience = Audience(nodes, feedback, world.brief.policy)
    air = Air(*common, audience, stream, channel, rounds, retune)
    Controller(*common, world.brief, feedback.arrived, [air.orders, sounder.orders], oracle)

    def record_frames() -> ProcessGenerator:
        for _ in range(timetable.frames):
            journal.frame((yield air.outcomes.get()))
            if not after_frame():
                return
            if journal.is_due and journal.frames < timetable.frames:
                journal.store(stream.under_way)

    refusal = None
    try:
        clock.run(clock.process(record_frames()))
    except InputError as error:  # a plan was refused; that happens between frames' records
        refusal = error
    except Exception as error:  # a full disk, or a fault in a user's algorithm
        with suppress(OSError):
            journal.store(stream.under_way)
        original = error.__cause__  # SimPy raises a copy, which lacks the name of a file
        if isinstance(error, OSError) and isinstance(original, OSError):
            raise original from None
        raise
    journal.store(stream.under_way)
    return refusal
