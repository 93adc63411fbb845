"""The seam between what is sent and how the air is shared. Each side sees only these protocols."""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import simpy

from emulator.channel.truth import Snapshot, TrueChannel
from emulator.common.admission import Admission
from emulator.common.arrays import Ints, Real
from emulator.engine.clock import Clock, Timetable
from emulator.engine.journal import Journal
from emulator.engine.nodes import Nodes
from emulator.engine.packets import Loss, Packet, Place

UntilLogged: TypeAlias = Generator[simpy.Event, Any, int]


class Network(NamedTuple):
    """At one moment."""

    source: int
    receivers: dict[int, Place]


class Access(Protocol):
    """A way to share the air."""

    def offer(self, packet: Packet) -> None:
        """Get it from its origin to its receivers, and tell the ledger how that ends."""

    def network(self) -> Network | None:
        """For the stream. None if there is no source, or nobody to send to."""

    def beacon_interval_ns(self, node: int) -> int:
        """The least time between this node's beacons that congestion control asks for."""

    def until_logged(self, last: int) -> UntilLogged:
        """Wait for the next moment at which all tables agree. Returns how many ticks are over.

        last: the run ends after so many. Others may be passed over, if nothing happens in them.
        """


class Deliveries(Protocol):
    """What an access method tells the ledger."""

    def received(
        self,
        node: int,
        packet: Packet,
        hops: int | None = None,
        sender: int | None = None,
        sinr: float = math.nan,
    ) -> None:
        """hops: if they were not known when the packet was created. The others are of the last."""

    def gave_up(self, packet: Packet, nodes: Iterable[int], loss: Loss) -> None:
        """Those of the nodes that do not wait for the packet are passed over."""


class BeaconOutcomes(Protocol):
    """What an access method tells of beacons."""

    @property
    def are_read(self) -> bool:
        """Whether anybody looks at what beacons say. If not, `received` may be left out."""

    def received(self, beacon: Packet, nodes: Ints) -> None:
        """These have decoded it just now."""

    def ended(
        self, beacon: Packet, nodes: Ints, distance_m: Real, outcomes: Ints, early_ns: Ints
    ) -> None:
        """nodes: in rising order, with all that are counted. outcomes: in BEACON_OUTCOMES.

        early_ns: how long ago each received it; empty if all who did so did just now.
        """

    def dropped(self, beacon: Packet) -> None:
        """It will never be sent."""


@dataclass(frozen=True)
class Simulation:
    """What every access method runs in."""

    seed: int
    clock: Clock
    timetable: Timetable
    journal: Journal
    nodes: Nodes
    channel: TrueChannel
    ledger: Deliveries
    beacons: BeaconOutcomes
    source: int  # at the start
    admission: Admission

    @property
    def frame(self) -> int:
        return self.timetable.frame_at(self.clock.now_ns)

    def snapshot(self, frame: int | None = None) -> Snapshot:
        """All the nodes that are there, now."""
        frame = self.frame if frame is None else frame
        return self.channel.at(frame, self.clock.now_ns, self.nodes.present())
