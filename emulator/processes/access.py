"""The seam between what is sent and how the air is shared. Each side sees only these protocols."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import simpy

from emulator.channel.truth import Snapshot, TrueChannel
from emulator.processes.clock import Clock
from emulator.processes.journal import FrameLog, Journal
from emulator.processes.nodes import Nodes
from emulator.processes.packets import Loss, Packet, Place


class Network(NamedTuple):
    """At one moment."""

    source: int
    receivers: dict[int, Place]


class Access(Protocol):
    """A way to share the air."""

    @property
    def frames_over(self) -> simpy.Store:
        """Gets each frame's number, once all of it is in `log`. If frames are not counted out
        beforehand, None follows the last.
        """

    @property
    def log(self) -> FrameLog: ...

    def network(self) -> Network | None:
        """None if there is no source, or nobody to send to."""

    def offer(self, node: int, packet: Packet) -> None:
        """Get it from this node to its receivers, and tell the ledger how that ends."""


class Deliveries(Protocol):
    """What an access method tells the ledger."""

    def received(self, node: int, packet: Packet, hops: int | None = None) -> None:
        """hops: if they were not known when the packet was created."""

    def gave_up(self, packet: Packet, nodes: Iterable[int], loss: Loss) -> None:
        """Those of the nodes that do not wait for the packet are passed over."""


@dataclass(frozen=True)
class Simulation:
    """What every access method runs in."""

    clock: Clock
    journal: Journal
    nodes: Nodes
    channel: TrueChannel
    ledger: Deliveries

    def snapshot(self) -> Snapshot:
        """All the nodes that are there, now."""
        now_ns, nodes = self.clock.now_ns, self.nodes
        return self.channel.at(nodes.timetable.frame_at(now_ns), now_ns, nodes.present())
