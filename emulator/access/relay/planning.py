"""From a forecast to the relay planner's beliefs, and from its plan to a frame's orders."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from emulator.access.control.coarse_reports import CoarseForecast
from emulator.access.control.controller import AnyForecast, Oracle, mean_age_s
from emulator.access.control.setup import PlannedSetup
from emulator.access.relay.pairs import PairBeliefs
from emulator.access.relay.scheduling.beliefs import (
    NO_PRIOR,
    PRIOR_DRAWS,
    FrameBeliefs,
    LinkBeliefs,
)
from emulator.access.relay.scheduling.planner import RelayPlan, RelayPlanner, Task
from emulator.common.admission import EVERYBODY
from emulator.common.arrays import Ints
from emulator.common.errors import InputError
from emulator.common.streams import stream

MOST_RELAY_NODES = 1000  # docs/limits.md states it


class Spread(NamedTuple):
    """How far a packet has come, as the controller is told."""

    holders: Collection[int]
    waiting: Collection[int]


class Planned(NamedTuple):
    nodes: Ints  # that the plan's own numbers stand for
    plan: RelayPlan


class RelayOrders(NamedTuple):
    """The controller is at the source, so `plan` can take in a packet that comes with the frame."""

    frame: int
    mean_age_s: float
    heard: frozenset[int]
    plan: Callable[[Sequence[Spread]], Planned | None]

    @property
    def is_empty(self) -> bool:
        return len(self.heard) < 2


class RelayPlanning:
    def __init__(self, setup: PlannedSetup, oracle: Oracle | None) -> None:
        self._timetable, self._oracle, seed = setup.timetable, oracle, setup.scenario.seed
        self._form = form = setup.reports
        # With a narrowed network, only the packets' own receivers may relay.
        self.outsiders_relay = setup.site.admission == EVERYBODY
        self._planner = RelayPlanner(setup.coding, setup.slot_counts, stream(seed, "prediction"))
        assert form.prior
        assert form.prior.level.shape[1] == PRIOR_DRAWS  # the kernels do not check
        parts = [form.prior.level, form.prior.direct, form.prior.scattered]
        if form.feedback == "matrices":  # they hold the two parts already
            parts[1:] = [np.ones_like(form.prior.level)] * 2
        self._priors = np.insert(np.stack(parts, axis=1), NO_PRIOR, 1.0, axis=0)
        self._mean_squares = (self._priors[:, 1:] ** 2).mean(axis=2)

    def orders(self, frame: int, forecast: AnyForecast | None) -> RelayOrders:
        heard = frozenset(forecast.nodes.tolist() if forecast else ())

        def plan(packets: Sequence[Spread]) -> Planned | None:
            involved = {node for packet in packets for nodes in packet for node in nodes}
            nodes = np.array(sorted(heard if self.outsiders_relay else heard & involved), int)
            check_size(len(nodes))
            holds, wanted = (
                np.array([[node in own for node in nodes.tolist()] for own in sets], bool)
                for sets in zip(*packets, strict=True)
            )
            if not (forecast and holds.any() and wanted.any()):
                return None
            return Planned(
                nodes, self._planner.plan(self._beliefs(forecast, nodes), Task(holds, wanted))
            )

        return RelayOrders(
            frame, mean_age_s(forecast, self._timetable.frame_start(frame)), heard, plan
        )

    def _beliefs(self, forecast: AnyForecast, nodes: Ints) -> FrameBeliefs:
        form, start_ns = self._form, self._timetable.frame_start(forecast.frame)
        pairs = PairBeliefs(forecast, form, nodes, start_ns, self._mean_squares)
        is_held = form.fading.held_for_frame

        def links(share: float, tx: Ints, rx: Ints) -> LinkBeliefs:
            time_ns = start_ns + int(share * self._timetable.duration_ns)
            if self._oracle:
                return LinkBeliefs.exact(
                    self._oracle(forecast.frame, time_ns, nodes[tx], nodes[rx]).mean
                )
            return pairs.links(time_ns, tx, rx)

        return FrameBeliefs(
            antennas=form.propagation.antennas,
            mean_snr=pairs.large_scale.mean_snr.reshape(len(nodes), -1),
            priors=self._priors,
            links=links,
            same_in_all_slots=is_held
            or (isinstance(forecast, CoarseForecast) and not self._oracle),
        )


def check_size(nodes: int) -> None:
    if nodes > MOST_RELAY_NODES:
        raise InputError(
            f"relay would plan for {nodes} nodes, and the limit is {MOST_RELAY_NODES}. "
            "Narrow the network with network.range_m or mobility.area_m."
        )
