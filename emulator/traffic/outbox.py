"""The one way by which a packet enters the network. Its sources differ only in when they send."""

from dataclasses import dataclass

from emulator.engine.packets import Audience, Packet
from emulator.engine.seam import Access, Simulation
from emulator.traffic.addressing import TO_THE_NETWORK, Address, audience_of
from emulator.traffic.beacon_ledger import BeaconLedger
from emulator.traffic.ledger import Ledger

_ALL_WHO_HEAR = Audience({}, max_hops=1)


@dataclass(frozen=True)
class Outbox:
    simulation: Simulation
    ledger: Ledger
    beacons: BeaconLedger
    access: Access

    def send(
        self, origin: int, size_bytes: int, audience: Audience, payload: bytes | None = None
    ) -> Packet:
        simulation, counting = self.simulation, self.simulation.journal.counting
        packet = Packet(origin, simulation.clock.now_ns, size_bytes, audience, payload)
        if packet.created_ns < counting.from_ns:
            packet.uncounted = packet.receivers
        elif not counting.is_everywhere:
            now = simulation.snapshot()
            packet.uncounted = packet.waiting - set(now.nodes[counting.by_place(now)].tolist())
        self.ledger.open(packet)
        self.access.offer(packet)
        self.ledger.retire(origin)
        return packet

    def send_beacon(self, origin: int, size_bytes: int) -> None:
        beacon = Packet(origin, self.simulation.clock.now_ns, size_bytes, _ALL_WHO_HEAR)
        self.beacons.open(beacon)
        self.access.offer(beacon)

    def send_message(
        self, origin: int, payload: bytes, address: Address = TO_THE_NETWORK
    ) -> Packet | None:
        """None if nobody is there whom it is for."""
        simulation, admission, packet = self.simulation, self.simulation.admission, None
        if admission.listed is None or origin in admission.listed:
            there = simulation.nodes.by_name
            named = [there[name] for name in address.names or () if name in there]
            audience = audience_of(address, origin, named, simulation.snapshot(), admission)
            if audience.receivers:
                packet = self.send(origin, len(payload), audience, payload)
            else:
                self.ledger.for_nobody(Packet(origin, simulation.clock.now_ns, 0, audience))
        journal, name = simulation.journal, simulation.nodes.tracks.names[origin]
        number = packet.number if packet else None
        journal.row("messages", journal.now_s, name, number, len(payload), payload)
        return packet
