"""The built-in planner: beams, then slots, then powers, for the fewest expected misses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emulator.access.neighbours.cycle import Demand, Grant
from emulator.access.neighbours.scheduling.beams import Codebook, choose_beams, codebook
from emulator.access.neighbours.scheduling.colouring import CLAIM, NONE, colour
from emulator.access.neighbours.scheduling.conflicts import (
    Conflicts,
    Hearing,
    add_conflicts,
    power_costs,
)
from emulator.access.neighbours.scheduling.miss_table import codes_of
from emulator.access.neighbours.scheduling.outlook import Moment, Outlook
from emulator.common.arrays import Ints, Real

# An order is worth it if it saves this share of a typical node's expected misses.
ORDER_PRICE = 0.3
LEAST_PRICE = 1e-4  # misses per cycle
BACKOFFS_DB = np.array([0, 2, 4, 6, 10, 15])


class Plan(NamedTuple):
    grants: list[Grant]
    miss_ratio: float  # as it is expected


@dataclass(frozen=True)
class SinrPlanner:
    slots: int
    subchannels: int
    most_antennas: int
    has_beams: bool
    has_power_control: bool

    def plan(self, outlook: Outlook, demands: Sequence[Demand]) -> Plan:
        count, book = len(demands), codebook(self.most_antennas, outlook.direct_share)
        entries = np.zeros(count, int)
        if self.has_beams and self.most_antennas > 1:
            held = [book.entry_of.get(d.grant.beam, -1) if d.is_ordered else -1 for d in demands]
            entries = choose_beams(outlook, book, np.array(held))
        ruin, deafness = np.zeros((2, count, count), np.float32)
        conflicts = Conflicts(ruin, deafness, np.zeros(count), np.zeros(count))
        hearings = [_hearing(outlook, moment, book, entries) for moment in outlook.moments]
        for moment, hearing in zip(outlook.moments, hearings, strict=True):
            add_conflicts(conflicts, hearing, outlook.tables, outlook.table_of, moment.weight)

        claims, starts = self._claims(demands, conflicts)
        packets = np.array([demand.packets for demand in demands])
        alone = packets @ (conflicts.due - conflicts.reached)
        # What sharing costs is known only afterwards, so a first colouring sets the price.
        trial = claims.copy()
        trial["price"] = np.where(claims["price"], np.inf, 0)
        shared = colour(trial, starts, self.slots, self.subchannels, conflicts)
        price = max(LEAST_PRICE, ORDER_PRICE * (alone + shared) / count)
        claims["price"] *= price
        shared = colour(claims, starts, self.slots, self.subchannels, conflicts)

        refused = claims[claims["resource"] == NONE]
        expected = alone + shared + refused["load"] @ conflicts.reached[refused["node"]]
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
        grants = [
            Grant(tuple(sorted(resources[n])), tuple(beams[n]), powers[n]) for n in range(count)
        ]
        return Plan(grants, float(expected / max(packets @ conflicts.due, 1e-300)))

    def _claims(self, demands: Sequence[Demand], conflicts: Conflicts) -> tuple[Any, Ints]:
        """Every node's first, and only then any node's second. The prices are 1 or 0."""
        rows, resources = [], self.slots * self.subchannels
        for node, demand in enumerate(demands):
            held = demand.grant.resources if demand.is_ordered else ()
            price = 1.0 if len(held) == demand.slots else 0.0
            for nth in range(demand.slots):
                load = min(1.0, max(0.0, demand.packets - nth))
                worth = load * conflicts.reached[node] if nth else np.inf
                resource = held[nth] if nth < len(held) else NONE
                # If it can choose freely, it spreads its slots over the cycle.
                start = (demand.grant.resources or (0,))[0] + nth * resources // demand.slots
                rows.append((nth, start, (node, resource, NONE, load, worth + 1e-6, price)))
        rows.sort(key=lambda row: row[0])
        return np.array([row[2] for row in rows], CLAIM), np.array([row[1] for row in rows])


def _hearing(outlook: Outlook, moment: Moment, book: Codebook, entries: Ints) -> Hearing:
    count, tx, rx = len(entries), outlook.tx, outlook.rx
    gain_db = book.gain_db(entries[tx], moment.bearing, moment.is_hidden)
    codes = np.zeros((count, count), np.uint8)
    codes[rx, tx] = codes_of(moment.level_db + gain_db, moment.is_hidden)
    # Pairs come both ways round, so a listener's senders are those to whom it sends.
    firsts = tx.searchsorted(np.arange(count + 1))
    heard, has_any = np.zeros((count, 2), np.int64), firsts[1:] > firsts[:-1]
    heard[has_any] = np.column_stack([rx[firsts[:-1][has_any]], rx[firsts[1:][has_any] - 1] + 1])
    starts = tx[moment.is_wanted].searchsorted(np.arange(count + 1))
    return Hearing(codes, heard, rx[moment.is_wanted], starts)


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
