"""The application that sends datagrams from outside: from sockets, or from a recording."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from simpy.events import ProcessGenerator

from emulator.engine.clock import Phase
from emulator.inputs.recording import Datagram
from emulator.storage.datagrams import Drop
from emulator.traffic.applications import Applications
from emulator.traffic.node import Message, Node


@dataclass(frozen=True)
class _Listener:
    on_message: Callable[[Message], None]


class Datagrams:
    def __init__(self, applications: Applications) -> None:
        self._outbox, self._simulation = applications.outbox, applications.simulation
        self._most_bytes = applications.limit.most_bytes
        self._nodes = self._simulation.nodes.by_name
        self.listeners: dict[str, Callable[[Message], None]] = {}  # for what a node receives
        self.offered = Counter[str]()
        self.dropped: dict[str, Counter[Drop]] = defaultdict(Counter)
        applications.installed.append(self._install)

    def _install(self, node: Node) -> _Listener | None:
        return _Listener(self.listeners[node.id]) if node.id in self.listeners else None

    def is_there(self, name: str) -> bool:
        return name in self._nodes

    def send(self, name: str, payload: bytes) -> bool:
        """Returns whether the node has taken it."""
        if len(payload) > self._most_bytes:
            self.drop(name, Drop.TOO_LARGE)
        elif name not in self._nodes:
            self.drop(name, Drop.NODE_ABSENT)
        elif self._outbox.ledger.is_full(self._nodes[name]):
            self.drop(name, Drop.QUEUE_FULL)
        else:
            self.offered[name] += 1
            self._outbox.send_message(self._nodes[name], payload)
            return True
        return False

    def drop(self, name: str, cause: Drop, count: int = 1) -> None:
        self.offered[name] += count
        self.dropped[name][cause] += count

    def replay(self, recording: Iterable[Datagram]) -> ProcessGenerator:
        clock, start_ns = self._simulation.clock, self._simulation.journal.start_ns
        for time_ns, name, payload in recording:
            if time_ns >= start_ns:
                yield clock.at(time_ns - start_ns, Phase.INPUT)
                self.send(name, payload)

    @property
    def figures(self) -> dict[str, object]:
        causes = sum(self.dropped.values(), Counter[Drop]())
        return {
            "datagrams_offered": self.offered.total(),
            "datagrams_dropped": causes.total(),
            "datagram_drop_causes": {cause.value: count for cause, count in causes.most_common()},
        }
