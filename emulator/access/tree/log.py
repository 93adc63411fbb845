"""From link-budget units to the tables `frames`, `links` and `nodes`, many frames at a time."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from emulator.access.tree.played_frame import PlayedFrame
from emulator.access.tree.scheduling.plan import NO_SLOT
from emulator.common.arrays import Ints, Real
from emulator.common.units import NS_PER_S, to_db
from emulator.engine.columns import CAUSE_NUMBERS, Numbers, joined, node_columns
from emulator.engine.seam import Simulation
from emulator.mobility.tracks import Poses
from emulator.phy.belief import reaches
from emulator.scenario.schema import Scenario
from emulator.storage.tables import Cause


class TreeLog:
    def __init__(self, simulation: Simulation, scenario: Scenario) -> None:
        journal, self._channel, self._radio = simulation.journal, simulation.channel, scenario.radio
        self.start_ns, self._counting = journal.start_ns, journal.counting
        self._fleet = simulation.channel.fleet
        self._channel_writer = journal.writer if scenario.output.channels else None
        journal.logs.append(self)
        self._played: list[PlayedFrame] = []
        self.values = 0  # the events of a frame outnumber them

    def add(self, played: PlayedFrame) -> None:
        if self._channel_writer:
            self._channel_writer.add_channels(played.orders.frame, self._channel_arrays(played))
        played.channels.clear()
        self._played.append(played)

    def clear(self) -> None:
        self._played.clear()

    def tables(self) -> dict[str, Numbers]:
        if not (played_frames := self._played):
            return {}
        frames = np.array([played.orders.frame for played in played_frames])
        nodes, poses = node_columns([played.opening for played in played_frames], self._counting)
        links = self._links(played_frames, frames)
        links |= self._paths(links, joined(o.ends_present for o in played_frames), nodes, poses)
        return {
            "nodes": nodes,
            "links": links,
            "frames": self._frames(played_frames, frames, links),
        }

    def _links(self, played_frames: Sequence[PlayedFrame], frames: Ints) -> dict[str, Any]:
        plans, tx = [one.orders.plan for one in played_frames], joined(o.tx for o in played_frames)
        most_mw = self._fleet.power_mw[tx]
        slot = joined(plan.slot for plan in plans)
        cause = np.array(
            [CAUSE_NUMBERS[cause] for o in played_frames for cause in o.cause], dtype=float
        )
        loudest = joined(played.tx[played.loudest] for played in played_frames)
        unknown = np.full(max(len(plan.slot) for plan in plans), np.nan)
        return {
            "frame": frames.repeat([len(plan.slot) for plan in plans]),
            "tx": tx,
            "rx": joined(played.rx for played in played_frames),
            "hop": joined(played.orders.tree.rx_hops for played in played_frames),
            "slot": np.where(slot == NO_SLOT, np.nan, slot),
            "csi_age_s": joined(played.orders.csi_age_s for played in played_frames),
            "gamma": joined(played.orders.gamma for played in played_frames),
            "planned_sinr_db": to_db(joined(plan.sinr for plan in plans)),
            "planned_power_mw": joined(plan.power for plan in plans) * most_mw,
            "predicted_outage": joined(
                unknown[: len(p.slot)] if p.predicted_outage is None else p.predicted_outage
                for p in plans
            ),
            "sinr_db": to_db(joined(played.sinr for played in played_frames)),
            "power_mw": joined(played.power for played in played_frames) * most_mw,
            "outage": ~np.isnan(cause),
            "cause": cause,
            "snr_db": to_db(joined(played.snr for played in played_frames)),
            "best_snr_db": to_db(joined(played.best_snr for played in played_frames)),
            "interferer": np.where(cause == CAUSE_NUMBERS[Cause.INTERFERENCE], loudest, np.nan),
            "packet": np.array([packet for o in played_frames for packet in o.packet], dtype=float),
        }

    def _paths(
        self, links: dict[str, Any], there: Any, nodes: Numbers, poses: Poses
    ) -> dict[str, Real]:
        """The true state of each link as its frame starts, where both its ends are there."""
        channel, count = self._channel, len(self._channel.tracks)
        keys = nodes["frame"] * count + nodes["node"]
        ends = [
            keys.searchsorted((links["frame"] * count + links[end])[there]) for end in ("tx", "rx")
        ]
        distance = self._fleet.distance_m(nodes["node"], poses, *ends)
        conditions = channel.surroundings.conditions(nodes["node"], poses, *ends)
        senders = links["tx"][there]
        snr = channel.propagation.mean_snr(distance, conditions, senders)
        loss = self._fleet.link_budget[senders] / snr
        found = np.full((4, len(there)), np.nan)
        found[:, there] = distance, conditions.state, to_db(loss), conditions.rice_k
        return dict(zip(("distance_m", "state", "path_loss_db", "rice_k"), found, strict=True))

    def _frames(
        self, played_frames: Sequence[PlayedFrame], frames: Ints, links: dict[str, Any]
    ) -> dict[str, Any]:
        row, outage = links["frame"] - frames[0], links["outage"]

        def each(values: Iterable[float | None]) -> Real:
            return np.array(list(values), dtype=float)

        def summed(values: Any) -> Any:
            return np.bincount(row, values, len(frames))

        orders = [played.orders for played in played_frames]
        slots = each(o.plan.slots for o in orders)
        threshold = each(o.plan.threshold for o in orders)
        nodes = each(len(played.opening.nodes) for played in played_frames)
        unreached, count = each(len(played.unreached) for played in played_frames), summed(None)
        is_counted = (nodes >= 2) & (unreached + count > 0)
        power, sinr = joined(o.power for o in played_frames), joined(o.sinr for o in played_frames)
        could = reaches(joined(o.best_snr for o in played_frames), threshold[row])
        return {
            "frame": frames,
            "time_s": each((self.start_ns + o.opening.time_ns) / NS_PER_S for o in played_frames),
            "nodes": nodes,
            "source": each(o.tree.source if o.tree else None for o in orders),
            "links": count,
            "unreached": unreached,
            "parent_changes": each(o.parent_changes for o in orders),
            "csi_reports": each(o.csi_reports for o in orders),
            "slots": slots,
            "threshold_db": to_db(threshold),
            "predicted_connectivity": each(o.plan.predicted_connectivity for o in orders),
            "outages": summed(outage),
            "connected": np.where(is_counted, unreached + summed(outage) == 0, np.nan),
            "feasible": np.where(is_counted, unreached + summed(outage & ~could) == 0, np.nan),
            "power_mw": summed(links["power_mw"]) / slots,
            "sum_rate_bps_hz": summed(np.log2(1 + np.where(power > 0, sinr, 0))) / slots,
        }

    def _channel_arrays(self, played: PlayedFrame) -> dict[str, Any]:
        radio, names = self._radio, self._channel.tracks.names
        links, antennas = played.beam.shape
        channel = np.zeros((links, links, antennas, antennas), dtype=complex)
        for members, matrices in played.channels:
            channel[np.ix_(members, members)] = matrices
        channel /= np.sqrt(self._fleet.link_budget[played.tx])[:, None, None, None]
        most_mw = self._fleet.power_mw[played.tx]
        return {
            "tx": np.array([names[node] for node in played.tx], dtype=str),
            "rx": np.array([names[node] for node in played.rx], dtype=str),
            "slot": played.orders.plan.slot,
            "H": channel,
            "beam": played.beam,
            "power_mw": played.power * most_mw,
            "cutoff_power_mw": played.cutoff_power * most_mw,
            "noise_mw": radio.noise_mw,
        }
