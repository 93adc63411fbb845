"""The applications on the nodes: when each is made and called, and what a fault in one does."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any

from simpy.events import ProcessGenerator

from emulator.common.errors import InputError, suggest, warn
from emulator.common.faults import check_has_run, place_of, worded
from emulator.engine.clock import Phase
from emulator.engine.ending import EarlyEnd
from emulator.engine.packets import Packet, SizeLimit
from emulator.mobility.sumo.live.simulation import LiveSumo
from emulator.traffic.motion import Motions
from emulator.traffic.neighbours import NeighbourTables
from emulator.traffic.node import Message, Node
from emulator.traffic.outbox import Outbox


class Applications:
    def __init__(
        self,
        outbox: Outbox,
        limit: SizeLimit,
        end: EarlyEnd,
        *,
        motions: Motions,
        neighbours: NeighbourTables | None,
        sumo: LiveSumo | None,
        vehicles: Collection[str],
    ) -> None:
        """vehicles: the ids of the mobility, with a radio or not, as far as they are known."""
        self.motions, self.neighbours = motions, neighbours
        self._known = dict.fromkeys([*outbox.simulation.nodes.tracks.names, *vehicles])
        self.outbox, self.simulation, self.limit = outbox, outbox.simulation, limit
        self._sumo, self._end, self._clock = sumo, end, self.simulation.clock
        # Each makes a node's application, or returns None to leave that node without.
        self.installed: list[Callable[[Node], object]] = []
        self._has_warned = False
        self._running: dict[int, list[Any]] = {}
        self.simulation.nodes.on_enter.append(self._node_entered)
        self.simulation.nodes.on_leave.append(lambda node: self._running.pop(node, None))
        outbox.ledger.on_message.append(self._message_came)

    def step(self, period_ns: int, end_ns: int) -> ProcessGenerator:
        for time_ns in range(0, end_ns, period_ns):
            yield self._clock.at(time_ns, Phase.APPLICATION)
            for node in self._running:
                self._call_each(node, "on_step")

    def call(self, node: int, function: Callable[..., object], *arguments: object) -> None:
        """Run the user's code. After a fault, no more of it is run."""
        if self._end.error or node not in self._running or not self.is_there(node):
            return
        try:
            check_has_run(function(*arguments))
        except (Exception, SystemExit) as error:
            name, time_s = self.simulation.nodes.tracks.names[node], self.simulation.journal.now_s
            where = f"{place_of(error)}, on node '{name}' at {time_s:.15g} s"
            fault = InputError(f"{where}: {worded(error)}")
            fault.__cause__ = error
            self._end.fail(fault)

    def is_there(self, node: int) -> bool:
        nodes = self.simulation.nodes
        return node in nodes.by_arrival and node not in nodes.removed

    def check_addressees(self, names: Iterable[str]) -> None:
        """One that has left, is still to come or has no radio is no mistake."""
        for name in sorted(name for name in names if name not in self._known):
            if not (self._sumo and self._sumo.knows(name)):
                hint = suggest(name, dict.fromkeys(self.simulation.nodes.tracks.names), "nodes")
                raise InputError(f"send: to = '{name}' is no node or vehicle of this run. {hint}")
            self._known[name] = None

    def warn_of_no_beacons(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                "node.neighbours is empty, as this run sends no beacons. They take "
                "beacons.rate_hz, and an access method that carries them, such as csma."
            )

    def live_sumo(self, wanted: str) -> LiveSumo:
        if self._sumo is None:
            raise InputError(f'{wanted} needs mobility.model = "sumo" and mobility.live = true.')
        return self._sumo

    def _node_entered(self, node: int) -> None:
        """It starts once all who enter at this instant are there, and not before the run does."""
        self._clock.call_at(max(0, self._clock.now_ns), Phase.MOVE, lambda: self._start(node))

    def _start(self, node: int) -> None:
        if node not in self.simulation.nodes.by_arrival:
            return
        handle, own = Node(self, node), self._running.setdefault(node, [])

        def install(make: Callable[[Node], object]) -> None:
            if (application := make(handle)) is not None:
                own.append(application)

        for make in self.installed:
            self.call(node, install, make)

    def _message_came(self, node: int, packet: Packet, sender: int, sinr: float) -> None:
        """The application is called once the access method is done with this reception."""
        assert packet.payload is not None
        if not self._running.get(node):
            return
        names = self.simulation.nodes.tracks.names
        message = Message(
            payload=packet.payload,
            origin=names[packet.origin],
            created_s=self.simulation.journal.time_s(packet.created_ns),
            hops=packet.receivers[node][0] or 1,
            packet=packet.number,
        )
        message.sender, message.sinr_db = names[sender], 10 * math.log10(sinr)
        self._clock.call_at(
            self._clock.now_ns, Phase.RECEIVE, lambda: self._call_each(node, "on_message", message)
        )

    def _call_each(self, node: int, name: str, *arguments: object) -> None:
        for application in self._running.get(node, ()):
            if method := getattr(application, name, None):
                self.call(node, method, *arguments)
