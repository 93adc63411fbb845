"""The built-in planner: beams, then slots, then powers, for the fewest expected misses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emulator.access.neighbours.grants import Demand, Grant
from emulator.access.neighbours.scheduling.beams import choose_beams, codebook
from emulator.access.neighbours.scheduling.colouring import CLAIM, NONE, colour
from emulator.access.neighbours.scheduling.conflicts import (
    Conflicts,
    add_conflicts,
    power_costs,
)
from emulator.access.neighbours.scheduling.hearing import Hearing, hearing_at
from emulator.access.neighbours.scheduling.outlook import Outlook
from emulator.common.arrays import Ints, Real

# An order is worth it if it saves this share of a typical node's expected misses.
ORDER_PRICE = 0.3
LEAST_PRICE = 1e-4  # misses per cycle
BACKOFFS_DB = np.array([0, 2, 4, 6, 10, 15])


@dataclass(frozen=True)
class SinrPlanner:
    slots: int
    lanes: int
    most_antennas: int
    has_beams: bool
    has_power_control: bool

    def plan(self, outlook: Outlook, demands: Sequence[Demand]) -> list[Grant]:
        count, book = len(demands), codebook(self.most_antennas, outlook.direct_share)
        entries = np.zeros(count, int)
        if self.has_beams and self.most_antennas > 1:
            held = [book.entry_of.get(d.grant.beam, -1) if d.is_ordered else -1 for d in demands]
            entries = choose_beams(outlook, book, np.array(held))
        ruin, deafness = np.zeros((2, count, count), np.float32)
        conflicts = Conflicts(ruin, deafness, np.zeros(count), np.zeros(count))
        hearings = [hearing_at(outlook, moment, book, entries) for moment in outlook.moments]
        leak_db = round(-10 * np.log10(outlook.leak)) if outlook.leak else 0
        for moment, hearing in zip(outlook.moments, hearings, strict=True):
            add_conflicts(
                conflicts, hearing, outlook.tables, outlook.table_of, moment.weight, leak_db
            )

        claims, starts = self._claims(demands, conflicts)
        packets = np.array([demand.packets for demand in demands])
        alone = packets @ (conflicts.due - conflicts.reached)
        # What sharing costs is known only afterwards, so a first colouring sets the price.
        trial = claims.copy()
        trial["price"] = np.where(claims["price"], np.inf, 0)
        shared = colour(trial, starts, self.slots, self.lanes, conflicts)
        price = max(LEAST_PRICE, ORDER_PRICE * (alone + shared) / count)
        if claims["price"].any():
            claims["price"] *= price
            colour(claims, starts, self.slots, self.lanes, conflicts)
        else:
            claims = trial

        claims = claims[claims["resource"] != NONE]
        backoff_db = np.zeros(count, np.int64)
        if self.has_power_control:
            backoff_db = _backoffs(outlook, hearings[0], claims, demands, price)
        resources: dict[int, list[int]] = defaultdict(list)
        for node, resource in zip(
            claims["node"].tolist(), claims["resource"].tolist(), strict=True
        ):
            resources[node].append(resource)
        beams, powers = book.beams[entries].tolist(), (10 ** (-backoff_db / 10)).tolist()
        return [
            Grant(tuple(sorted(resources[n])), tuple(beams[n]), powers[n]) for n in range(count)
        ]

    def _claims(self, demands: Sequence[Demand], conflicts: Conflicts) -> tuple[Any, Ints]:
        """Every node's first, and only then any node's second. The prices are 1 or 0."""
        rows, resources = [], self.slots * self.lanes
        for node, demand in enumerate(demands):
            held = demand.grant.resources if demand.is_ordered else ()
            price = 1.0 if len(held) == demand.slots else 0.0
            # A packet takes the first slot that comes, and the node may not get all that it wants.
            load = min(1.0, demand.packets / min(demand.slots, len(held) + 1))
            for nth in range(demand.slots):
                more_packets = min(1.0, demand.packets - nth)
                worth = more_packets * conflicts.reached[node]
                resource = held[nth] if nth < len(held) else NONE
                # If it can choose freely, it spreads its slots over the cycle.
                start = (demand.grant.resources or (0,))[0] + nth * resources // demand.slots
                rows.append((start, (node, nth, resource, NONE, load, worth + 1e-6, price)))
        rows.sort(key=lambda row: row[1][1])
        return np.array([claim for _, claim in rows], CLAIM), np.array([own for own, _ in rows])


def _backoffs(
    outlook: Outlook, hearing: Hearing, claims: Any, demands: Sequence[Demand], price: float
) -> Ints:
    """Node after node, each with the others' powers as they then are."""
    backoff_db = np.array([round(-10 * np.log10(demand.grant.power)) for demand in demands])
    loads: Real = np.array([min(1.0, demand.packets / demand.slots) for demand in demands])
    users: dict[int, list[int]] = defaultdict(list)
    resources: dict[int, list[int]] = defaultdict(list)
    for node, resource in zip(claims["node"].tolist(), claims["resource"].tolist(), strict=True):
        users[resource].append(node)
        resources[node].append(resource)
    for node, own in resources.items():
        options_db, costs = np.append(BACKOFFS_DB, backoff_db[node]), np.zeros(len(BACKOFFS_DB) + 1)
        for resource in own:
            others = np.array([other for other in users[resource] if other != node], np.int64)
            costs += power_costs(
                hearing,
                outlook.tables,
                outlook.table_of,
                backoff_db,
                node,
                others,
                loads,
                options_db,
            )
        is_ordered_anyway = tuple(sorted(own)) != demands[node].grant.resources
        costs[1:-1] += price  # less than full power is a risk if the beliefs are wrong
        costs[-1] += price if is_ordered_anyway and backoff_db[node] else 0
        costs[:-1] += 0 if is_ordered_anyway else price / 10
        backoff_db[node] = options_db[costs.argmin()]
    return backoff_db
