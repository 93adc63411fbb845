"""The one way by which a packet enters the network. Its sources differ only in when they send."""

from dataclasses import dataclass

from emulator.engine.network import receivers_of
from emulator.engine.packets import Packet, Place
from emulator.engine.seam import Access, Simulation
from emulator.traffic.ledger import Ledger


@dataclass(frozen=True)
class Outbox:
    simulation: Simulation
    ledger: Ledger
    access: Access

    def send(
        self,
        origin: int,
        size_bytes: int,
        receivers: dict[int, Place],
        max_hops: int | None = None,
        payload: bytes | None = None,
    ) -> Packet:
        now_ns = self.simulation.clock.now_ns
        packet = Packet(origin, now_ns, size_bytes, receivers, max_hops, payload)
        if receivers:
            self.ledger.open(packet)
        self.access.offer(packet)
        if receivers:
            self.ledger.retire(origin)
        return packet

    def send_message(self, origin: int, payload: bytes) -> Packet | None:
        """To all others in the network around this node. None if there are none."""
        simulation, admission, packet = self.simulation, self.simulation.admission, None
        is_member = admission.listed is None or origin in admission.listed
        if is_member and (receivers := receivers_of(origin, simulation.snapshot(), admission)):
            packet = self.send(origin, len(payload), receivers, payload=payload)
        journal, name = simulation.journal, simulation.nodes.tracks.names[origin]
        number = packet.number if packet else None
        journal.row("messages", journal.now_s, name, number, len(payload), payload)
        return packet
