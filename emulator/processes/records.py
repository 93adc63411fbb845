"""From node numbers and link-budget units to the tables' columns, many frames at a time."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from emulator.channel.conditions import STATES
from emulator.channel.truth import TrueChannel
from emulator.common.arrays import Ints, Real
from emulator.common.units import NS_PER_S, to_db
from emulator.mobility.tracks import Poses
from emulator.phy.belief import THRESHOLD_TOLERANCE
from emulator.processes.outcome import FrameOutcome
from emulator.results.tables import COLUMNS, EVENT_KINDS, STATUSES, Cause
from emulator.results.writer import Columns, Words
from emulator.scenario.schema import Radio
from emulator.scheduling.plan import NO_SLOT

CAUSE_NUMBERS: dict[Cause | None, float] = {None: math.nan, **{c: n for n, c in enumerate(Cause)}}
_WORDS = {
    "kind": EVENT_KINDS,
    "status": STATUSES,
    "state": STATES,
    "cause": [c.value for c in Cause],
}


class Records:
    """start_ns: time 0 on the mobility's own clock, so that a logged time is the trace's."""

    def __init__(self, channel: TrueChannel, radio: Radio, start_ns: int) -> None:
        self._channel, self._radio, self.start_ns = channel, radio, start_ns

    def columns(self, table: str, rows: Real) -> Columns:
        return self._worded(table, dict(zip(COLUMNS[table], rows.T, strict=True)))

    def _worded(self, table: str, columns: dict[str, Any]) -> Columns:
        """A column of text has come as numbers: of nodes, unless it has words of its own."""
        names = self._channel.tracks.names
        return {
            name: Words(columns[name], _WORDS.get(name, names)) if kind == "str" else columns[name]
            for name, kind in COLUMNS[table].items()
        }

    def of_frames(self, outcomes: Sequence[FrameOutcome]) -> dict[str, Columns]:
        if not outcomes:
            return {
                t: self.columns(t, np.empty((0, len(COLUMNS[t]))))
                for t in ("nodes", "links", "frames")
            }
        frames = np.array([outcome.orders.frame for outcome in outcomes])
        poses = Poses(*map(np.concatenate, zip(*(o.opening.poses for o in outcomes), strict=True)))
        nodes = {
            "frame": frames.repeat([len(outcome.opening.nodes) for outcome in outcomes]),
            "node": _joined(outcome.opening.nodes for outcome in outcomes),
            "x_m": poses.xy[:, 0],
            "y_m": poses.xy[:, 1],
            "speed_mps": poses.speed,
        }
        links = self._links(outcomes, frames)
        links |= self._paths(links, _joined(o.ends_present for o in outcomes), nodes, poses)
        tables = {"nodes": nodes, "links": links, "frames": self._frames(outcomes, frames, links)}
        return {name: self._worded(name, columns) for name, columns in tables.items()}

    def _links(self, outcomes: Sequence[FrameOutcome], frames: Ints) -> dict[str, Any]:
        plans, most_mw = [outcome.orders.plan for outcome in outcomes], self._radio.max_power_mw
        slot = _joined(plan.slot for plan in plans)
        cause = np.array([CAUSE_NUMBERS[cause] for o in outcomes for cause in o.cause], dtype=float)
        loudest = _joined(outcome.tx[outcome.loudest] for outcome in outcomes)
        unknown = np.full(max(len(plan.slot) for plan in plans), np.nan)
        return {
            "frame": frames.repeat([len(plan.slot) for plan in plans]),
            "tx": _joined(outcome.tx for outcome in outcomes),
            "rx": _joined(outcome.rx for outcome in outcomes),
            "hop": _joined(outcome.orders.tree.rx_hops for outcome in outcomes),
            "slot": np.where(slot == NO_SLOT, np.nan, slot),
            "csi_age_s": _joined(outcome.orders.csi_age_s for outcome in outcomes),
            "gamma": _joined(outcome.orders.gamma for outcome in outcomes),
            "planned_sinr_db": to_db(_joined(plan.sinr for plan in plans)),
            "planned_power_mw": _joined(plan.power for plan in plans) * most_mw,
            "predicted_outage": _joined(
                unknown[: len(p.slot)] if p.predicted_outage is None else p.predicted_outage
                for p in plans
            ),
            "sinr_db": to_db(_joined(outcome.sinr for outcome in outcomes)),
            "power_mw": _joined(outcome.power for outcome in outcomes) * most_mw,
            "outage": ~np.isnan(cause),
            "cause": cause,
            "snr_db": to_db(_joined(outcome.snr for outcome in outcomes)),
            "best_snr_db": to_db(_joined(outcome.best_snr for outcome in outcomes)),
            "interferer": np.where(cause == CAUSE_NUMBERS[Cause.INTERFERENCE], loudest, np.nan),
            "packet": np.array([packet for o in outcomes for packet in o.packet], dtype=float),
        }

    def _paths(
        self, links: dict[str, Any], there: Any, nodes: dict[str, Any], poses: Poses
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
        power, sinr = _joined(o.power for o in outcomes), _joined(o.sinr for o in outcomes)
        could = _joined(o.best_snr for o in outcomes) >= threshold[row] * (1 - THRESHOLD_TOLERANCE)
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

    def channel_arrays(self, outcome: FrameOutcome) -> dict[str, Any]:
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


def _joined(arrays: Iterable[Any]) -> Any:
    return np.concatenate(list(arrays))
