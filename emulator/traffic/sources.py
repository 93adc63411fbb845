"""The built-in sources of packets: the source's stream, and every node's beacons."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import count

from simpy.events import ProcessGenerator

from emulator.common import streams
from emulator.common.units import NS_PER_S, ceil_div, ms_to_ns
from emulator.engine.clock import Phase, Timetable
from emulator.scenario.access_keys import Beacons as BeaconKeys
from emulator.scenario.schema import Stream as StreamKeys
from emulator.traffic.outbox import Outbox


def stream(outbox: Outbox, keys: StreamKeys, size_bytes: int) -> ProcessGenerator:
    for time_ns, packets in _due(outbox.simulation.timetable, keys):
        yield outbox.simulation.clock.at(time_ns, Phase.CREATE)
        if network := outbox.access.network():
            for _ in range(packets):
                outbox.send(network.source, size_bytes, dict(network.receivers))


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


def beacons(outbox: Outbox, keys: BeaconKeys, node: int) -> ProcessGenerator:
    """Each node has its own phase, and each beacon its own jitter."""
    clock, nodes = outbox.simulation.clock, outbox.simulation.nodes
    random = streams.stream(outbox.simulation.seed, f"beacons/{nodes.tracks.names[node]}").random
    present, period_ns, jitter_ns = nodes.by_arrival, NS_PER_S / keys.rate_hz, keys.jitter_ns
    first_ns = clock.now_ns + random() * period_ns
    for number in count():
        due_ns = round(first_ns + number * period_ns + random() * jitter_ns)
        yield clock.at(max(due_ns, clock.now_ns), Phase.CREATE)
        if node not in present:
            return
        outbox.send(node, keys.bytes, {}, max_hops=1)
