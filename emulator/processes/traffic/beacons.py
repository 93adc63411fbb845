"""Every node's periodic broadcasts."""

from collections.abc import Callable
from itertools import count

from simpy.events import ProcessGenerator

from emulator.common.streams import stream
from emulator.common.units import NS_PER_S
from emulator.processes.clock import Phase
from emulator.processes.nodes import Nodes
from emulator.scenario.access_keys import Beacons as BeaconKeys


class Beacons:
    def __init__(
        self, seed: int, nodes: Nodes, keys: BeaconKeys, send: Callable[[int, int], None]
    ) -> None:
        """send: takes a node, and a size in bytes."""
        self._seed, self._nodes, self._keys, self._send = seed, nodes, keys, send
        nodes.on_enter.append(lambda node: nodes.clock.process(self.beacon(node)))

    def beacon(self, node: int) -> ProcessGenerator:
        """Each node has its own phase, and each beacon its own jitter."""
        clock, present, keys = self._nodes.clock, self._nodes.by_arrival, self._keys
        random = stream(self._seed, f"beacons/{self._nodes.tracks.names[node]}").random
        period_ns, jitter_ns = NS_PER_S / keys.rate_hz, keys.jitter_ns
        first_ns = clock.now_ns + random() * period_ns
        for number in count():
            due_ns = round(first_ns + number * period_ns + random() * jitter_ns)
            yield clock.at(max(due_ns, clock.now_ns), Phase.CREATE)
            if node not in present:
                return
            self._send(node, keys.bytes)
