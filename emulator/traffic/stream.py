"""The source's stream."""

from collections.abc import Iterator
from fractions import Fraction

from simpy.events import ProcessGenerator

from emulator.common.units import ceil_div, ms_to_ns
from emulator.engine.clock import Phase, Timetable
from emulator.scenario.common_keys import Stream as StreamKeys
from emulator.traffic.addressing import of_network
from emulator.traffic.outbox import Outbox


def stream(outbox: Outbox, keys: StreamKeys, size_bytes: int) -> ProcessGenerator:
    for time_ns, packets in _due(outbox.simulation.timetable, keys):
        yield outbox.simulation.clock.at(time_ns, Phase.CREATE)
        if network := outbox.access.network():
            for _ in range(packets):
                audience = of_network(dict(network.receivers), outbox.simulation.admission)
                outbox.send(network.source, size_bytes, audience)


def _due(timetable: Timetable, keys: StreamKeys) -> Iterator[tuple[int, int]]:
    """When packets are created, and how many: evenly spaced, from time 0 on."""
    period_ns = timetable.period_ns
    if keys.period_ms:
        times_ns = range(0, timetable.ticks * period_ns, ms_to_ns(keys.period_ms))
        yield from ((time_ns, 1) for time_ns in times_ns)
        return
    packets, ticks = Fraction(str(keys.load)).as_integer_ratio()
    if packets < ticks:  # so that a tick without a packet costs nothing
        for packet in range(ceil_div(timetable.ticks * packets, ticks)):
            yield packet * ticks // packets * period_ns, 1
        return
    for tick in range(timetable.ticks):
        before, after = (ceil_div(ended * packets, ticks) for ended in (tick, tick + 1))
        yield tick * period_ns, after - before
