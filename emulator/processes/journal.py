"""From what happened, in node numbers and link-budget units, to rows in names and real units."""

import math
from typing import Any

import numpy as np

from emulator.channel.conditions import STATES
from emulator.common.units import NS_PER_S, to_db
from emulator.mobility.tracks import Movement
from emulator.phy.belief import reaches
from emulator.processes.clock import Clock
from emulator.processes.outcome import FrameOutcome
from emulator.processes.packets import Packet
from emulator.results.tables import Cause
from emulator.results.writer import TableWriter
from emulator.scenario.schema import Radio
from emulator.scheduling.plan import NO_SLOT


class Journal:
    def __init__(
        self, clock: Clock, writer: TableWriter, movement: Movement, radio: Radio, channels: bool
    ) -> None:
        self._clock, self._writer, self._radio = clock, writer, radio
        self._start_ns, self._with_channels = movement.start_ns, channels
        self._names: dict[int | None, str | None] = {None: None}
        self._names.update(enumerate(movement.tracks.names))

    def event(
        self,
        frame: int,
        kind: str,
        node: int | None = None,
        peer: int | None = None,
        packet: int | None = None,
        slot: int | None = None,
    ) -> None:
        time_s, names = self._seconds(self._clock.now_ns), self._names
        self._writer.add_row("events", time_s, frame, kind, names[node], names[peer], packet, slot)

    def packet(self, packet: Packet) -> None:
        created_s, names = self._seconds(packet.created_ns), self._names
        for node, place in packet.receivers.items():
            status, received_s = "in_flight", None
            blame: tuple[Any, ...] = (None, None, None, None)
            if node in packet.received_ns:
                status, received_s = "delivered", self._seconds(packet.received_ns[node])
            elif loss := packet.abandoned.get(node) or packet.lost.get(node):
                status = "lost"
                blame = (loss.frame, names[loss.tx], names[loss.rx], loss.cause.value)
            self._writer.add_row(
                "deliveries",
                packet.number,
                names[node],
                status,
                created_s,
                received_s,
                *place,
                *blame,
            )

    def frame(self, outcome: FrameOutcome) -> None:
        self.event(outcome.orders.frame, "frame_end")
        self._frame_row(outcome)
        self._node_rows(outcome)
        if outcome.orders.tree:
            self._link_rows(outcome, outcome.orders.tree.hops)
        if self._with_channels:
            self._channel_file(outcome)
        self._writer.end_frame()

    def _seconds(self, time_ns: int) -> float:
        """On the mobility's own clock, so that a time in the log is that time in the trace."""
        return (self._start_ns + time_ns) / NS_PER_S

    def _named(self, nodes: Any) -> list[str | None]:
        return [self._names[node] for node in nodes.tolist()]

    def _frame_row(self, outcome: FrameOutcome) -> None:
        orders, plan, outage = outcome.orders, outcome.orders.plan, outcome.outage
        present = len(outcome.opening.nodes)
        connected = feasible = None
        if present >= 2 and outcome.unreached:
            connected = feasible = False
        elif present >= 2 and orders.tree:
            connected = not outage.any()
            feasible = bool(reaches(outcome.best_snr[outage], plan.threshold).all())
        self._writer.add_columns(
            "frames",
            frame=[orders.frame],
            time_s=[self._seconds(outcome.opening.time_ns)],
            nodes=[present],
            source=[self._names[orders.tree.source if orders.tree else None]],
            links=[len(outage)],
            unreached=[len(outcome.unreached)],
            parent_changes=[orders.parent_changes],
            csi_reports=[orders.csi_reports],
            slots=[plan.slots],
            threshold_db=[10 * math.log10(plan.threshold)],
            predicted_connectivity=[plan.predicted_connectivity],
            outages=[int(outage.sum())],
            connected=[connected],
            feasible=[feasible],
            power_mw=[outcome.power.sum() * self._radio.max_power_mw / plan.slots],
            sum_rate_bps_hz=[np.log2(1 + outcome.sinr[outcome.power > 0]).sum() / plan.slots],
        )

    def _node_rows(self, outcome: FrameOutcome) -> None:
        nodes, poses = outcome.opening.nodes, outcome.opening.poses
        self._writer.add_columns(
            "nodes",
            frame=[outcome.orders.frame] * len(nodes),
            node=self._named(nodes),
            x_m=poses.xy[:, 0],
            y_m=poses.xy[:, 1],
            speed_mps=poses.speed,
        )

    def _link_rows(self, outcome: FrameOutcome, hops: dict[int, int]) -> None:
        orders, plan, opening = outcome.orders, outcome.orders.plan, outcome.opening
        there = outcome.ends_present
        ends = (outcome.tx[there], outcome.rx[there])
        distance, mean_snr, rice_k = np.full((3, len(there)), np.nan)
        state = np.zeros(len(there), dtype=int)
        distance[there], mean_snr[there] = opening.distance_m(*ends), opening.mean_snr(*ends)
        state[there], _, rice_k[there] = opening.conditions(*ends)
        loudest = zip(self._named(outcome.tx[outcome.loudest]), outcome.cause, strict=True)
        self._writer.add_columns(
            "links",
            frame=[orders.frame] * len(there),
            tx=self._named(outcome.tx),
            rx=self._named(outcome.rx),
            hop=[hops[node] for node in outcome.rx.tolist()],
            slot=[None if slot == NO_SLOT else slot for slot in plan.slot.tolist()],
            distance_m=distance,
            state=[STATES[s] if known else None for s, known in zip(state, there, strict=True)],
            path_loss_db=to_db(self._radio.link_budget / mean_snr),
            rice_k=rice_k,
            csi_age_s=orders.csi_age_s,
            gamma=orders.gamma,
            planned_sinr_db=to_db(plan.sinr),
            planned_power_mw=plan.power * self._radio.max_power_mw,
            predicted_outage=[None] * len(there)
            if plan.predicted_outage is None
            else plan.predicted_outage,
            sinr_db=to_db(outcome.sinr),
            power_mw=outcome.power * self._radio.max_power_mw,
            outage=outcome.outage,
            cause=[cause and cause.value for cause in outcome.cause],
            snr_db=to_db(outcome.snr),
            best_snr_db=to_db(outcome.best_snr),
            interferer=[name if cause == Cause.INTERFERENCE else None for name, cause in loudest],
            packet=outcome.packet,
        )

    def _channel_file(self, outcome: FrameOutcome) -> None:
        radio, (links, antennas) = self._radio, outcome.beam.shape
        channel = np.zeros((links, links, antennas, antennas), dtype=complex)
        for members, matrices in outcome.channels:
            channel[np.ix_(members, members)] = matrices / math.sqrt(radio.link_budget)
        arrays = {
            "tx": np.array(self._named(outcome.tx), dtype=str),
            "rx": np.array(self._named(outcome.rx), dtype=str),
            "slot": outcome.orders.plan.slot,
            "H": channel,
            "beam": outcome.beam,
            "power_mw": outcome.power * radio.max_power_mw,
            "cutoff_power_mw": outcome.cutoff_power * radio.max_power_mw,
            "noise_mw": radio.noise_mw,
        }
        self._writer.add_channels(outcome.orders.frame, arrays)
