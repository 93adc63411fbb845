"""Channel sounding: the one place where the true channel turns into something to report."""

from simpy.events import ProcessGenerator

from emulator.channel.reports import Sounding
from emulator.channel.truth import TrueChannel
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.journal import Journal
from emulator.processes.nodes import Nodes


def sound_channel(
    clock: Clock, timetable: Timetable, journal: Journal, nodes: Nodes, channel: TrueChannel
) -> ProcessGenerator:
    for frame in range(timetable.first_sounded, timetable.frames):
        yield clock.at(timetable.sounding_time(frame), Phase.SOUND)
        now = channel.at(frame, clock.now_ns, nodes.present())
        journal.event(frame, "sounding")
        nodes.send_pilots(Sounding(frame, now.time_ns, now.nodes, now.poses, now.measure))
