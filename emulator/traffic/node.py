"""What an application sees. docs/reference/applications.md describes it."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from emulator.common import limits
from emulator.common.errors import InputError, checked_number
from emulator.common.streams import stream
from emulator.common.units import NS_PER_S
from emulator.engine.clock import Clock, Phase
from emulator.mobility.sumo.live.vehicle import Vehicle
from emulator.traffic.addressing import checked_address
from emulator.traffic.neighbours import Neighbour

if TYPE_CHECKING:
    from emulator.traffic.applications import Applications

LONGEST_WAIT_S = 4e9
_NS_PER_MS = 1_000_000
_LET_TIME_PASS = "No time passes while your code runs: go on later, with node.after."


class _Content(NamedTuple):
    payload: bytes
    origin: str
    created_s: float
    hops: int
    packet: int  # its number in the tables


class Message(_Content):
    """What `on_message` gets. As a tuple it is the five fields above."""

    sender: str = ""  # of the last hop
    sinr_db: float = math.nan  # of that hop


class _Count:
    """Of what has happened within the present simulated millisecond."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._millisecond, self._count = clock, -1, 0

    def add(self, amount: int) -> int:
        """Returns the count."""
        if (millisecond := self._clock.now_ns // _NS_PER_MS) != self._millisecond:
            self._millisecond, self._count = millisecond, 0
        self._count += amount
        return self._count


class Node:
    """An application's own node."""

    def __init__(self, host: "Applications", index: int) -> None:
        self._host, self._index, self._clock = host, index, host.simulation.clock
        self.id: str = host.simulation.nodes.tracks.names[index]
        self.type: str = host.simulation.channel.fleet.type_of(index).name
        self._timers = 0  # that wait
        self._rung, self._sent, self._due = (_Count(self._clock) for _ in range(3))
        self._logged_rows, self._logged_bytes = _Count(self._clock), _Count(self._clock)

    def __repr__(self) -> str:
        return f"<Node {self.id}>"

    @property
    def time_s(self) -> float:
        """On the clock of the logs, which is the trace's or SUMO's own."""
        return self._host.simulation.journal.now_s

    @property
    def is_there(self) -> bool:
        """False once it has left."""
        return self._host.is_there(self._index)

    @property
    def position(self) -> tuple[float, float]:
        """x and y, in metres."""
        return self._host.motions.of(self._there()).position

    @property
    def speed_mps(self) -> float:
        return self._host.motions.of(self._there()).speed_mps

    @property
    def heading_deg(self) -> float:
        """Clockwise from north, as in SUMO."""
        return self._host.motions.of(self._there()).heading_deg

    @property
    def neighbours(self) -> dict[str, Neighbour]:
        """By id, what the beacons that it has lately received have said."""
        index, tables = self._there(), self._host.neighbours
        if tables is None:
            self._host.warn_of_no_beacons()
        return tables.of(index) if tables else {}

    @cached_property
    def random(self) -> np.random.Generator:
        """Seeded by the run's seed and this node's id."""
        return stream(self._host.simulation.seed, f"application/{self.id}")

    def send(
        self,
        payload: bytes,
        to: str | Iterable[str] | None = None,
        within_m: float | None = None,
        area: Iterable[tuple[float, float]] | None = None,
        max_hops: int | None = None,
    ) -> None:
        """Send a message to the nodes that meet all that is given; by default, to the network.

        to: an id, or several. within_m: of this node. area: the corners of a polygon.
        max_hops: it is not passed on beyond so many.
        """
        if not isinstance(payload, bytes | bytearray | memoryview):
            hint = " Text becomes bytes with .encode()." if isinstance(payload, str) else ""
            raise InputError(f"send takes bytes, not {type(payload).__name__}.{hint}")
        content, (most_bytes, reason) = bytes(payload), self._host.limit
        if len(content) > most_bytes:
            raise InputError(
                f"send: a message of {len(content)} bytes is more than the limit of {most_bytes}. "
                + reason
            )
        address = checked_address(to, within_m, area, max_hops)
        self._host.check_addressees(address.names or ())
        packet = self._host.outbox.send_message(self._there(), content, address)
        messages, due = self._sent.add(1), self._due.add(len(packet.receivers) if packet else 0)
        if messages > limits.MOST_MESSAGES_A_MS or due > limits.MOST_DELIVERIES_A_MS:
            raise InputError(
                f"send: this node has sent the limit of {limits.MOST_MESSAGES_A_MS} messages, or "
                f"{limits.MOST_DELIVERIES_A_MS} deliveries, within one millisecond. "
                + _LET_TIME_PASS
            )

    def after(self, seconds: float, callback: Callable[[], object]) -> None:
        """Call this function once, after so much simulated time, if the node is still there."""
        wait_ns = round(checked_number("after(seconds)", seconds, 0, LONGEST_WAIT_S) * NS_PER_S)
        if not callable(callback):
            raise InputError(
                f"after takes a function, not {callback!r:.60}. Give its name without brackets."
            )
        if self._rung.add(0) >= limits.MOST_TIMERS_A_MS:
            raise InputError(
                f"after: this node's timers never let time pass. The limit is "
                f"{limits.MOST_TIMERS_A_MS} timers that go off within one millisecond. Wait longer."
            )
        if self._timers >= limits.MOST_TIMERS_WAITING:
            raise InputError(
                f"after: this node has the limit of {limits.MOST_TIMERS_WAITING} timers waiting. "
                "Have each timer set the next."
            )
        self._timers += 1
        due_ns = self._clock.now_ns + wait_ns
        self._clock.call_at(due_ns, Phase.APPLICATION, lambda: self._ring(callback))

    def log(self, /, **values: Any) -> None:
        """Add a row to the table `application`."""
        size = self._host.simulation.journal.application.add(self.time_s, self.id, values)
        rows, size = self._logged_rows.add(1), self._logged_bytes.add(size)
        if rows > limits.MOST_LOG_ROWS_A_MS or size > limits.MOST_LOG_BYTES_A_MS:
            raise InputError(
                f"log: this node has logged the limit of {limits.MOST_LOG_ROWS_A_MS} rows or "
                f"{limits.MOST_LOG_BYTES_A_MS / 1e6:g} MB within one millisecond. {_LET_TIME_PASS}"
            )

    @cached_property
    def vehicle(self) -> Vehicle:
        """With a live SUMO: `brake`, `set_speed`, `release` and `reroute`."""
        sumo = self._host.live_sumo("node.vehicle")
        if sumo.is_person(self.id):
            raise InputError(f"'{self.id}' is a person, and has no vehicle. See node.sumo.person.")
        if self._host.simulation.channel.fleet.type_of(self._index).is_fixed:
            raise InputError(f"'{self.id}' is a fixed node, and has no vehicle.")
        return Vehicle(sumo, self.id)

    @property
    def sumo(self) -> Any:
        """With a live SUMO: its own Python interface, as in `node.sumo.vehicle.getRoadID(id)`."""
        return self._host.live_sumo("node.sumo").connection.libsumo

    def _ring(self, callback: Callable[[], object]) -> None:
        self._rung.add(1)
        self._timers -= 1
        self._host.call(self._index, callback)

    def _there(self) -> int:
        if not self.is_there:
            raise InputError(f"node '{self.id}' has left the network.")
        return self._index
