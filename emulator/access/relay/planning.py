"""From a forecast to the relay planner's beliefs, and from its plan to a frame's orders."""

import math
from collections.abc import Callable, Mapping, Sequence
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
from emulator.access.relay.scheduling.waypoints import waypoints
from emulator.common.arrays import Ints
from emulator.common.errors import InputError
from emulator.common.streams import stream
from emulator.engine.packets import Packet

MOST_RELAY_NODES = 1000  # docs/limits.md states it


class Spread(NamedTuple):
    """How far a packet has come, as the controller is told."""

    hops: Mapping[int, int]  # of the nodes that hold it
    packet: Packet

    @property
    def helpers(self) -> set[int] | None:
        """All the nodes that it may involve; None if any."""
        packet = self.packet
        return None if packet.relays is None else {*self.hops, *packet.waiting, *packet.relays}

    def hops_left(self, node: int) -> float:
        """A node that does not yet hold it will be one hop from the origin, at best."""
        if node not in self.hops and not self.packet.may_hold(node):
            return 0
        return (self.packet.max_hops or math.inf) - self.hops.get(node, 1)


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
        self._planner = RelayPlanner(setup.coding, setup.slot_counts, stream(seed, "prediction"))
        self._usual_threshold = setup.coding.threshold(
            setup.slot_counts[len(setup.slot_counts) // 2]
        )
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
            helpers = [spread.helpers for spread in packets]
            involved = heard if None in helpers else heard & set().union(*filter(None, helpers))
            nodes = np.array(sorted(involved), int)
            check_size(len(nodes))
            task = _task(packets, nodes.tolist())
            if not (forecast and task.holds.any() and task.wanted.any()):
                return None
            beliefs = self._beliefs(forecast, nodes)
            for row in (row for row, one in enumerate(packets) if one.packet.is_addressed):
                margin = beliefs.mean_snr * beliefs.own_antennas / self._usual_threshold
                task.wanted[row] |= waypoints(margin, *(part[row] for part in task))
            return Planned(nodes, self._planner.plan(beliefs, task))

        return RelayOrders(
            frame, mean_age_s(forecast, self._timetable.frame_start(frame)), heard, plan
        )

    def _beliefs(self, forecast: AnyForecast, nodes: Ints) -> FrameBeliefs:
        form, start_ns = self._form, self._timetable.frame_start(forecast.frame)
        pairs = PairBeliefs(forecast, form, nodes, start_ns, self._mean_squares)
        is_held, antennas = form.fading.held_for_frame, form.propagation.fleet.antennas[nodes]

        def links(share: float, tx: Ints, rx: Ints) -> LinkBeliefs:
            time_ns = start_ns + int(share * self._timetable.duration_ns)
            if self._oracle:
                truth = self._oracle(forecast.frame, time_ns, nodes[tx], nodes[rx])
                return LinkBeliefs.exact(truth.mean, antennas[rx])
            return pairs.links(time_ns, tx, rx)

        return FrameBeliefs(
            antennas=form.propagation.antennas,
            own_antennas=antennas,
            mean_snr=pairs.large_scale.mean_snr.reshape(len(nodes), -1),
            priors=self._priors,
            links=links,
            same_in_all_slots=is_held
            or (isinstance(forecast, CoarseForecast) and not self._oracle),
        )


def _task(packets: Sequence[Spread], nodes: list[int]) -> Task:
    return Task(
        holds=np.array([[node in one.hops for node in nodes] for one in packets], bool),
        wanted=np.array([[node in one.packet.waiting for node in nodes] for one in packets], bool),
        hops_left=np.array([[one.hops_left(node) for node in nodes] for one in packets], float),
    )


def check_size(nodes: int) -> None:
    if nodes > MOST_RELAY_NODES:
        raise InputError(
            f"relay would plan for {nodes} nodes, and the limit is {MOST_RELAY_NODES}. "
            "Narrow the network with network.range_m or mobility.area_m."
        )
