"""The stream of packets from the source to all others in the network."""

from collections.abc import Iterator
from fractions import Fraction

from simpy.events import ProcessGenerator

from emulator.common.units import ms_to_ns
from emulator.processes.access import Access
from emulator.processes.clock import Clock, Phase, Timetable
from emulator.processes.traffic.ledger import Ledger
from emulator.scenario.schema import Stream as StreamKeys


def stream(
    clock: Clock, timetable: Timetable, keys: StreamKeys, ledger: Ledger, access: Access
) -> ProcessGenerator:
    for time_ns, packets in _due(timetable, keys):
        yield clock.at(time_ns, Phase.CREATE)
        if network := access.network():
            for _ in range(packets):
                packet = ledger.create(network.source, dict(network.receivers))
                access.offer(network.source, packet)
        ledger.retire(network.source if network else None)


def _due(timetable: Timetable, keys: StreamKeys) -> Iterator[tuple[int, int]]:
    """When packets are created, and how many: evenly spaced, starting with frame 0."""
    if keys.period_ms:
        end_ns = timetable.frames * timetable.period_ns
        yield from ((time_ns, 1) for time_ns in range(0, end_ns, ms_to_ns(keys.period_ms)))
        return
    packets, frames = Fraction(str(keys.load)).as_integer_ratio()
    if 0 < packets < frames:  # so that a frame without a packet costs nothing
        for packet in range(-(-timetable.frames * packets // frames)):
            yield timetable.frame_start(packet * frames // packets), 1
        return
    for frame in range(timetable.frames if packets else 0):
        before, after = (-(-ended * packets // frames) for ended in (frame, frame + 1))
        yield timetable.frame_start(frame), after - before
