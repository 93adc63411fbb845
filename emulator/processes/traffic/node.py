"""What an application sees. docs/applications.md describes it."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from emulator.common.errors import InputError, checked_number
from emulator.common.limits import MOST_TIMERS_A_MS, MOST_TIMERS_WAITING
from emulator.common.streams import stream
from emulator.common.units import NS_PER_S
from emulator.mobility.sumo.live.vehicle import Vehicle
from emulator.processes.clock import Phase

if TYPE_CHECKING:
    from emulator.processes.traffic.applications import Applications

LONGEST_WAIT_S = 4e9
_NS_PER_MS = 1_000_000


class Message(NamedTuple):
    """What `on_message` gets."""

    payload: bytes
    origin: str
    created_s: float
    hops: int
    packet: int  # its number in the tables


class Node:
    """An application's own node."""

    def __init__(self, host: "Applications", index: int) -> None:
        self._host, self._index, self._clock = host, index, host.simulation.clock
        self.id: str = host.simulation.nodes.tracks.names[index]
        self._timers = 0  # that wait
        self._millisecond, self._rung = -1, 0  # the last in which a timer went off, and how many

    def __repr__(self) -> str:
        return f"<Node {self.id}>"

    @property
    def time_s(self) -> float:
        """On the clock of the logs, which is the trace's or SUMO's own."""
        return self._host.simulation.journal.now_s

    @property
    def is_there(self) -> bool:
        """False once it has left."""
        return self._index in self._host.simulation.nodes.by_arrival

    @property
    def position(self) -> tuple[float, float]:
        """x and y, in metres."""
        return self._host.state_of(self._there())[:2]

    @property
    def speed_mps(self) -> float:
        return self._host.state_of(self._there())[2]

    @cached_property
    def random(self) -> np.random.Generator:
        """Seeded by the run's seed and this node's id."""
        return stream(self._host.seed, f"application/{self.id}")

    def send(self, payload: bytes) -> None:
        """Send a message to all others in the network."""
        if not isinstance(payload, bytes | bytearray | memoryview):
            hint = " Text becomes bytes with .encode()." * isinstance(payload, str)
            raise InputError(f"send takes bytes, not {type(payload).__name__}.{hint}")
        self._host.messages.send(self._there(), bytes(payload))

    def after(self, seconds: float, callback: Callable[[], object]) -> None:
        """Call this function once, after so much simulated time, if the node is still there."""
        wait_ns = round(checked_number("after(seconds)", seconds, 0, LONGEST_WAIT_S) * NS_PER_S)
        if not callable(callback):
            raise InputError(
                f"after takes a function, not {callback!r:.60}. Give its name without brackets."
            )
        if self._rung >= MOST_TIMERS_A_MS and self._clock.now_ns // _NS_PER_MS == self._millisecond:
            raise InputError(
                f"after: this node's timers never let time pass. The limit is {MOST_TIMERS_A_MS} "
                "timers that go off within one millisecond. Wait longer."
            )
        if self._timers >= MOST_TIMERS_WAITING:
            raise InputError(
                f"after: this node has the limit of {MOST_TIMERS_WAITING} timers waiting. Have "
                "each timer set the next."
            )
        self._timers += 1
        due_ns = self._clock.now_ns + wait_ns
        self._clock.call_at(due_ns, Phase.APPLICATION, lambda: self._ring(callback))

    def log(self, /, **values: Any) -> None:
        """Add a row to the table `application`."""
        self._host.simulation.journal.application.add(self.time_s, self.id, values)

    @cached_property
    def vehicle(self) -> Vehicle:
        """With a live SUMO: `brake`, `set_speed`, `release` and `reroute`."""
        sumo = self._host.live_sumo("node.vehicle")
        if sumo.is_person(self.id):
            raise InputError(f"'{self.id}' is a person, and has no vehicle. See node.sumo.person.")
        return Vehicle(sumo, self.id)

    @property
    def sumo(self) -> Any:
        """With a live SUMO: its own Python interface, as in `node.sumo.vehicle.getRoadID(id)`."""
        return self._host.live_sumo("node.sumo").connection.libsumo

    def _ring(self, callback: Callable[[], object]) -> None:
        millisecond = self._clock.now_ns // _NS_PER_MS
        self._rung = self._rung + 1 if millisecond == self._millisecond else 1
        self._millisecond, self._timers = millisecond, self._timers - 1
        self._host.call(self._index, callback)

    def _there(self) -> int:
        if not self.is_there:
            raise InputError(f"node '{self.id}' has left the network.")
        return self._index
