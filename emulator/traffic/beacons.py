"""Every node's periodic broadcasts."""

from itertools import count

from simpy.events import ProcessGenerator

from emulator.common.streams import stream
from emulator.common.units import NS_PER_S
from emulator.engine.clock import Phase
from emulator.scenario.access_keys import Beacons as BeaconKeys
from emulator.traffic.outbox import Outbox


def beacons(outbox: Outbox, keys: BeaconKeys, node: int) -> ProcessGenerator:
    """Each node has its own phase, and each beacon its own jitter."""
    clock, nodes = outbox.simulation.clock, outbox.simulation.nodes
    random = stream(outbox.simulation.seed, f"beacons/{nodes.tracks.names[node]}").random
    present, period_ns, jitter_ns = nodes.by_arrival, NS_PER_S / keys.rate_hz, keys.jitter_ns
    first_ns = clock.now_ns + random() * period_ns
    for number in count():
        due_ns = round(first_ns + number * period_ns + random() * jitter_ns)
        yield clock.at(max(due_ns, clock.now_ns), Phase.CREATE)
        if node not in present:
            return
        outbox.send(node, keys.bytes, {}, max_hops=1)
