"""The tables of a run with relays, kept as plain numbers until they are stored."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from emulator.channel.truth import Snapshot
from emulator.common.arrays import Complex, Ints, Real
from emulator.common.units import NS_PER_S, to_db
from emulator.phy.belief import Transmission
from emulator.phy.slot_coding import SlotCoding
from emulator.processes.access import Network, Simulation
from emulator.processes.columns import (
    CAUSE_NUMBERS,
    Numbers,
    as_rows,
    frame_row,
    from_rows,
    joined,
    node_columns,
)
from emulator.processes.journal import Notes
from emulator.processes.packets import Packet
from emulator.results.tables import TRANSMISSION_KINDS, Cause
from emulator.scenario.schema import Radio
from emulator.scheduling.relay.planner import RelayPlan

_DATA = TRANSMISSION_KINDS.index("data")


class Records:
    def __init__(
        self,
        simulation: Simulation,
        radio: Radio,
        coding: SlotCoding,
        *,
        data_ns: int,
        message_bytes: int,
        stores_channels: bool,
    ) -> None:
        self._clock, self._journal = simulation.clock, simulation.journal
        self._names, self._radio, self._coding = simulation.nodes.tracks.names, radio, coding
        self._data_ns, self._bytes, self.stores_channels = data_ns, message_bytes, stores_channels
        self._count, self.values = 0, 0
        self._frames: Notes = []
        self._openings: list[Snapshot] = []
        self._transmissions: Notes = []
        self._receptions: list[Numbers] = []
        # Of the frame in hand
        self._sent: list[tuple[int, int, int, float]] = []  # number, node, slot and power
        self._channels: list[tuple[Complex, Complex]] = []  # and beams

    def transmissions(
        self,
        frame: int,
        slot: int,
        slots: int,
        senders: Ints,
        packets: Sequence[int],
        sent: Transmission,
    ) -> Ints:
        """Returns their numbers."""
        time_s = (self._journal.start_ns + self._clock.now_ns) / NS_PER_S
        duration_s = self._coding.airtime_share(slots) * self._data_ns / NS_PER_S
        numbers = np.arange(self._count, self._count + len(senders))
        powers_mw, self._count = sent.power * self._radio.max_power_mw, self._count + len(senders)
        each = zip(numbers.tolist(), senders.tolist(), packets, powers_mw.tolist(), strict=True)
        for number, node, packet, power_mw in each:
            self._transmissions += (number, time_s, duration_s, node, _DATA, packet)
            self._transmissions += (self._bytes, power_mw, frame, slot, None)
            self._sent.append((number, node, slot, power_mw))
        return numbers

    def receptions(
        self, frame: int, numbers: Ints, listeners: Ints, sinr: Real, causes: Sequence[Cause | None]
    ) -> None:
        cause = np.array([CAUSE_NUMBERS[one] for one in causes], float)
        piece = {"transmission": numbers, "rx": listeners, "sinr_db": to_db(sinr), "cause": cause}
        self._receptions.append(
            piece | {"decoded": np.isnan(cause), "frame": np.full(len(sinr), frame)}
        )
        self.values += 6 * len(sinr)

    def channels(self, channel: Complex, sent: Transmission) -> None:
        """From a slot's senders to all nodes."""
        self._channels.append((channel, sent.beam))

    def close_frame(
        self,
        opening: Snapshot,
        *,
        network: Network | None,
        plan: RelayPlan | None,
        packet: Packet | None,
        predicts: bool,
        csi_reports: int,
    ) -> None:
        """packet: the one that started in this frame, which is the plan's last."""
        row = frame_row(opening, self._journal.start_ns) | {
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
            if predicts:
                row["predicted_connectivity"] = plan.chance_of_all[-1] if plan else 0.0
        self._frames += row.values()
        self._openings.append(opening)
        self.values += 5 * len(opening.nodes)
        if self.stores_channels:
            self._journal.writer.add_channels(opening.frame, self._channel_arrays(opening))
        del self._sent[:], self._channels[:]

    def _channel_arrays(self, opening: Snapshot) -> dict[str, Any]:
        radio, antennas = self._radio, self._radio.antennas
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
            "H": channel / math.sqrt(radio.link_budget),
            "beam": beam,
            "power_mw": power_mw,
            "noise_mw": radio.noise_mw,
        }

    def tables(self) -> dict[str, Numbers]:
        if not self._openings:
            return {}
        tables = {
            "frames": from_rows("frames", as_rows("frames", self._frames)),
            "nodes": node_columns(self._openings)[0],
            "transmissions": from_rows(
                "transmissions", as_rows("transmissions", self._transmissions)
            ),
        }
        if pieces := self._receptions:
            tables["receptions"] = {
                name: joined(piece[name] for piece in pieces) for name in pieces[0]
            }
        return tables

    def clear(self) -> None:
        del self._frames[:], self._openings[:], self._transmissions[:], self._receptions[:]
        self.values = 0
