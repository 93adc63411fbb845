"""From an application's bytes to a packet on its way."""

from dataclasses import dataclass

from emulator.common.errors import InputError
from emulator.processes.access import Access, Simulation
from emulator.processes.network import receivers_of
from emulator.processes.packets import Packet
from emulator.processes.traffic.ledger import Ledger
from emulator.scheduling.tree_maintenance import Admission


@dataclass(frozen=True)
class SizeLimit:
    most_bytes: int
    reason: str  # a sentence


@dataclass(frozen=True)
class Messages:
    simulation: Simulation
    ledger: Ledger
    access: Access
    admission: Admission
    limit: SizeLimit

    def send(self, origin: int, payload: bytes) -> Packet | None:
        """To all others in the network around this node. None if there are none."""
        if len(payload) > self.limit.most_bytes:
            raise InputError(
                f"send: a message of {len(payload)} bytes is more than the limit of "
                f"{self.limit.most_bytes}. {self.limit.reason}"
            )
        simulation, listed, packet = self.simulation, self.admission.listed, None
        is_member = listed is None or origin in listed
        if is_member and (receivers := receivers_of(origin, simulation.snapshot(), self.admission)):
            packet = self.ledger.create(origin, receivers, payload)
            self.access.offer(origin, packet)
            self.ledger.retire(origin)
        journal, name = simulation.journal, simulation.nodes.tracks.names[origin]
        journal.row(
            "messages", journal.now_s, name, packet and packet.number, len(payload), payload
        )
        return packet
