"""What a frame with relays adds to the tables of every broadcast."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from emulator.access.control.setup import PlannedSetup
from emulator.access.relay.scheduling.planner import RelayPlan
from emulator.channel.truth import Snapshot
from emulator.common.arrays import Complex, Ints
from emulator.common.units import NS_PER_S
from emulator.engine.broadcast_log import BroadcastLog, Slot
from emulator.engine.columns import joined
from emulator.engine.packets import Packet
from emulator.engine.seam import Network, Simulation
from emulator.phy.belief import Transmission


class RelayLog(BroadcastLog):
    def __init__(self, simulation: Simulation, setup: PlannedSetup, predicts: bool) -> None:
        """predicts: whether plans are played as they were made."""
        super().__init__(simulation.journal)
        self._predicts = predicts
        self._names = simulation.nodes.tracks.names
        self._setup = setup
        self._fleet = simulation.channel.fleet
        self._radio = setup.scenario.radio
        self._bytes = setup.scenario.message_bytes  # a message takes a whole slot
        self.stores_channels = setup.scenario.output.channels
        # Of the frame in hand
        self._sent: list[tuple[int, int, int, float]] = []  # number, node, slot and power
        self._channels: list[tuple[Complex, Complex]] = []  # and beams

    def slot(
        self,
        frame: int,
        slot: int,
        slots: int,
        packets: Sequence[tuple[int, Packet]],
        sent: Transmission,
    ) -> Ints:
        """packets: each after its sender. Returns the numbers of the transmissions."""
        share = self._setup.coding.airtime_share(slots)
        duration_s = share * self._setup.timetable.duration_ns / NS_PER_S
        powers_mw = (sent.power * self._fleet.power_mw[[node for node, _ in packets]]).tolist()
        for (node, packet), power_mw in zip(packets, powers_mw, strict=True):
            number = self.transmission(
                frame, node, packet, duration_s, power_mw, size_bytes=self._bytes, slot=Slot(slot)
            )
            self._sent.append((number, node, slot, power_mw))
        return np.array([number for number, *_ in self._sent[-len(packets) :]])

    def channels(self, channel: Complex, sent: Transmission) -> None:
        """From a slot's senders to all nodes."""
        self._channels.append((channel, sent.beam))

    def close_plan(
        self,
        opening: Snapshot,
        network: Network | None,
        plan: RelayPlan | None,
        packet: Packet | None,
        csi_reports: int,
    ) -> None:
        """packet: the one that started in this frame, which is the plan's last."""
        row: dict[str, Any] = {
            "csi_reports": csi_reports,
            "power_mw": sum(power_mw for *_, power_mw in self._sent) / (plan.slots if plan else 1),
        }
        if network:
            row |= {"source": network.source, "links": len(network.receivers)}
        if plan:
            row |= {"slots": plan.slots, "threshold_db": 10 * math.log10(plan.threshold)}
        if packet:
            left = {node for node, loss in packet.losses.items() if loss.receiver_left}
            missed = len(packet.receivers.keys() - packet.received_ns.keys() - left)
            row |= {"source": packet.origin, "links": len(packet.receivers)}
            row |= {"outages": missed, "connected": not missed}
            if self._predicts:
                row["predicted_connectivity"] = plan.chance_of_all[-1] if plan else 0.0
        self.close_frame(opening, **row)
        if self.stores_channels:
            self._journal.writer.add_channels(opening.frame, self._channel_arrays(opening))
        del self._sent[:], self._channels[:]

    def _channel_arrays(self, opening: Snapshot) -> dict[str, Any]:
        radio, antennas = self._radio, self._fleet.most_antennas
        nothing = (np.empty((0, len(opening.nodes), antennas, antennas)), np.empty((0, antennas)))
        channel, beam = (
            joined(parts).astype(complex) for parts in zip(nothing, *self._channels, strict=True)
        )
        number, node, slot, power_mw = np.array(self._sent, float).reshape(-1, 4).T
        return {
            "transmission": number.astype(np.int64),
            "tx": np.array([self._names[int(one)] for one in node], dtype=str),
            "rx": np.array([self._names[one] for one in opening.nodes], dtype=str),
            "slot": slot.astype(np.int64),
            "H": channel / np.sqrt(self._fleet.link_budget[node.astype(int)])[:, None, None, None],
            "beam": beam,
            "power_mw": power_mw,
            "noise_mw": radio.noise_mw,
        }
