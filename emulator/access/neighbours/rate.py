"""Choosing the one rate of a run, as somebody would who sets a network up for a known road."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emulator.access.control.pilots import sounding_of
from emulator.access.neighbours.beliefs import Beliefs, Reports
from emulator.access.neighbours.cycle import Cycle, OfdmSlots
from emulator.access.neighbours.grants import Demand, Grant, first_antenna
from emulator.access.neighbours.planning import Planner
from emulator.access.neighbours.scheduling.hearing import miss_ratio
from emulator.building.setup import Site
from emulator.channel.truth import Snapshot
from emulator.common.errors import InputError, warn
from emulator.common.units import NS_PER_S
from emulator.phy.coding import RATES_MBPS, Curve
from emulator.scenario.schema import Scenario

MOMENTS, MOST_NODES = 9, 400  # that are looked at
UNPLANNED_SHARE = 0.01  # of senders and listeners, who may meet in any slot, as newcomers do
LEAST_MBPS = 6.0  # if there has to be room for traffic which cannot be foreseen
AMPLE = 2  # times the slots that are wanted. Beyond that, a higher rate only reaches less far.


def beacons_per_cycle(scenario: Scenario) -> float:
    return scenario.beacons.most_hz * scenario.frame.period_ns / NS_PER_S


def at_best_rate(
    site: Site, any_cycle: Cycle, planner_of: Callable[[Cycle], Planner], beliefs: Beliefs
) -> Cycle:
    """That cycle, at the rate with the fewest expected misses."""
    scenario, radio = site.scenario, any_cycle.radio
    assert isinstance(radio, OfdmSlots)
    if isinstance(radio.model, Curve):
        raise InputError(
            f'{scenario.name}: radio.rate_mbps = "auto" needs a code that differs by rate, and a '
            "curve does not. Give a rate."
        )

    def at(rate_mbps: float) -> Cycle:
        return replace(any_cycle, radio=replace(radio, rate_mbps=rate_mbps))

    now, misses = _busiest(site), dict[float, float]()
    is_foreseen = not (scenario.drives_live or scenario.has_applications)
    for rate_mbps in (rate for rate in RATES_MBPS if is_foreseen or rate >= LEAST_MBPS):
        if (cycle := at(rate_mbps)).slots:
            misses[rate_mbps] = expected_misses(scenario, cycle, planner_of(cycle), beliefs, now)
            if cycle.slots >= AMPLE * len(now.nodes) * math.ceil(_packets_per_cycle(scenario)):
                break
    best = min(misses, key=misses.__getitem__)
    if not is_foreseen:
        unknown = "how many vehicles will come" if scenario.drives_live else "what will be sent"
        warn(
            f'radio.rate_mbps = "auto" cannot foresee {unknown}, and takes {best:g} '
            "Mbit/s. Try other rates too."
        )
    return at(best)


def expected_misses(
    scenario: Scenario, cycle: Cycle, planner: Planner, beliefs: Beliefs, now: Snapshot
) -> float:
    """As a share, by the positions alone."""
    packets = _packets_per_cycle(scenario)
    nothing = Grant((), first_antenna(now.fleet.most_antennas))
    slots = min(cycle.slots, math.ceil(packets - 1e-9))
    demand = Demand(packets, slots, not scenario.beacons.are_sent, nothing, is_ordered=False)
    nodes = now.nodes.tolist()
    reports = Reports(
        replace(beliefs.form, feedback="positions", position_error_m=0.0),
        dict.fromkeys(nodes, sounding_of(0, now)),
        dict.fromkeys(nodes, demand),
    )
    grants = planner.grants(reports, now.time_ns)
    in_order, outlook = beliefs.outlook(reports, cycle, now.time_ns)
    own = [grants[node] for node in in_order.tolist()]
    missed = miss_ratio(outlook, [demand] * len(own), own, cycle.lanes)
    return missed + UNPLANNED_SHARE / cycle.slots


def _packets_per_cycle(scenario: Scenario) -> float:
    """Of each node, from its beacons and from passing the stream on."""
    forwarded = 0 if scenario.access.forwarding == "single-hop" else scenario.load
    return max(0.1, beacons_per_cycle(scenario) + forwarded)


def _busiest(site: Site) -> Snapshot:
    """Of a few moments; and of many nodes, those in the middle."""
    tracks, first_ns = site.channel.tracks, site.first.time_ns
    last_ns = min((site.ticks - 1) * site.scenario.frame.period_ns, tracks.known_ns)
    span_ns = max(0, last_ns - first_ns)
    times_ns = (first_ns + span_ns * n // (MOMENTS - 1) for n in range(MOMENTS))
    time_ns = max(times_ns, key=lambda own_ns: len(tracks.present(own_ns)))
    nodes = tracks.present(time_ns)
    xy = tracks.poses(nodes, time_ns).xy
    central = np.linalg.norm(xy - np.median(xy, axis=0), axis=1).argsort()[:MOST_NODES]
    return site.channel.at(0, time_ns, np.sort(nodes[central]))
