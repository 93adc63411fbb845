"""From link-budget units to the tables `frames`, `links` and `nodes`, many frames at a time."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Ints, Real
from emulator.common.units import NS_PER_S, to_db
from emulator.mobility.tracks import Poses
from emulator.phy.belief import reaches
from emulator.processes.columns import CAUSE_NUMBERS, Numbers, joined, node_columns
from emulator.processes.journal import Journal
from emulator.processes.scheduled.tree.outcome import FrameOutcome
from emulator.results.tables import Cause
from emulator.scenario.schema import Radio
from emulator.scheduling.plan import NO_SLOT


class Records:
    def __init__(
        self, channel: TrueChannel, radio: Radio, journal: Journal, stores_channels: bool
    ) -> None:
        self._channel, self._radio, self.start_ns = channel, radio, journal.start_ns
        self._channel_writer = journal.writer if stores_channels else None
        self._outcomes: list[FrameOutcome] = []
        self.values = 0  # the events of a frame outnumber them

    def add(self, outcome: FrameOutcome) -> None:
        if self._channel_writer:
            self._channel_writer.add_channels(outcome.orders.frame, self._channel_arrays(outcome))
        outcome.channels.clear()
        self._outcomes.append(outcome)

    def clear(self) -> None:
        self._outcomes.clear()

    def tables(self) -> dict[str, Numbers]:
        if not (outcomes := self._outcomes):
            return {}
        frames = np.array([outcome.orders.frame for outcome in outcomes])
        nodes, poses = node_columns([outcome.opening for outcome in outcomes])
        links = self._links(outcomes, frames)
        links |= self._paths(links, joined(o.ends_present for o in outcomes), nodes, poses)
        return {"nodes": nodes, "links": links, "frames": self._frames(outcomes, frames, links)}

    def _links(self, outcomes: Sequence[FrameOutcome], frames: Ints) -> dict[str, Any]:
        plans, most_mw = [outcome.orders.plan for outcome in outcomes], self._radio.max_power_mw
        slot = joined(plan.slot for plan in plans)
        cause = np.array([CAUSE_NUMBERS[cause] for o in outcomes for cause in o.cause], dtype=float)
        loudest = joined(outcome.tx[outcome.loudest] for outcome in outcomes)
        unknown = np.full(max(len(plan.slot) for plan in plans), np.nan)
        return {
            "frame": frames.repeat([len(plan.slot) for plan in plans]),
            "tx": joined(outcome.tx for outcome in outcomes),
            "rx": joined(outcome.rx for outcome in outcomes),
            "hop": joined(outcome.orders.tree.rx_hops for outcome in outcomes),
            "slot": np.where(slot == NO_SLOT, np.nan, slot),
            "csi_age_s": joined(outcome.orders.csi_age_s for outcome in outcomes),
            "gamma": joined(outcome.orders.gamma for outcome in outcomes),
            "planned_sinr_db": to_db(joined(plan.sinr for plan in plans)),
            "planned_power_mw": joined(plan.power for plan in plans) * most_mw,
            "predicted_outage": joined(
                unknown[: len(p.slot)] if p.predicted_outage is None else p.predicted_outage
                for p in plans
            ),
            "sinr_db": to_db(joined(outcome.sinr for outcome in outcomes)),
            "power_mw": joined(outcome.power for outcome in outcomes) * most_mw,
            "outage": ~np.isnan(cause),
            "cause": cause,
            "snr_db": to_db(joined(outcome.snr for outcome in outcomes)),
            "best_snr_db": to_db(joined(outcome.best_snr for outcome in outcomes)),
            "interferer": np.where(cause == CAUSE_NUMBERS[Cause.INTERFERENCE], loudest, np.nan),
            "packet": np.array([packet for o in outcomes for packet in o.packet], dtype=float),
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
        distance = poses.distance(*ends)
        conditions = channel.surroundings.conditions(nodes["node"], poses, *ends)
        loss = self._radio.link_budget / channel.propagation.mean_snr(distance, conditions)
        found = np.full((4, len(there)), np.nan)
        found[:, there] = distance, conditions.state, to_db(loss), conditions.rice_k
        return dict(zip(("distance_m", "state", "path_loss_db", "rice_k"), found, strict=True))

    def _frames(
        self, outcomes: Sequence[FrameOutcome], frames: Ints, links: dict[str, Any]
    ) -> dict[str, Any]:
        row, outage = links["frame"] - frames[0], links["outage"]

        def each(values: Iterable[float | None]) -> Real:
            return np.array(list(values), dtype=float)

        def summed(values: Any) -> Any:
            return np.bincount(row, values, len(frames))

        orders = [outcome.orders for outcome in outcomes]
        slots, threshold = (
            each(o.plan.slots for o in orders),
            each(o.plan.threshold for o in orders),
        )
        nodes = each(len(outcome.opening.nodes) for outcome in outcomes)
        unreached, count = each(len(outcome.unreached) for outcome in outcomes), summed(None)
        counted = np.where((nodes >= 2) & (unreached + count > 0), 1, np.nan)
        power, sinr = joined(o.power for o in outcomes), joined(o.sinr for o in outcomes)
        could = reaches(joined(o.best_snr for o in outcomes), threshold[row])
        return {
            "frame": frames,
            "time_s": each((self.start_ns + o.opening.time_ns) / NS_PER_S for o in outcomes),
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
            "connected": counted * (unreached + summed(outage) == 0),
            "feasible": counted * (unreached + summed(outage & ~could) == 0),
            "power_mw": summed(links["power_mw"]) / slots,
            "sum_rate_bps_hz": summed(np.log2(1 + np.where(power > 0, sinr, 0))) / slots,
        }

    def _channel_arrays(self, outcome: FrameOutcome) -> dict[str, Any]:
        radio, (links, antennas), names = (
            self._radio,
            outcome.beam.shape,
            self._channel.tracks.names,
        )
        channel = np.zeros((links, links, antennas, antennas), dtype=complex)
        for members, matrices in outcome.channels:
            channel[np.ix_(members, members)] = matrices / math.sqrt(radio.link_budget)
        return {
            "tx": np.array([names[node] for node in outcome.tx], dtype=str),
            "rx": np.array([names[node] for node in outcome.rx], dtype=str),
            "slot": outcome.orders.plan.slot,
            "H": channel,
            "beam": outcome.beam,
            "power_mw": outcome.power * radio.max_power_mw,
            "cutoff_power_mw": outcome.cutoff_power * radio.max_power_mw,
            "noise_mw": radio.noise_mw,
        }
