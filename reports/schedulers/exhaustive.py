"""How far the greedy schedulers are from the best slot assignment, where all can be tried."""

from functools import cache
from itertools import permutations, product

import numpy as np
import pandas as pd

import emulator
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.connectivity import ConnectivityScheduler
from emulator.access.tree.scheduling.plan import NO_SLOT, Plan, Scheduler
from emulator.access.tree.scheduling.robust import EXPONENTS, RobustScheduler, Search
from emulator.access.tree.setup import TreeSetup
from emulator.building.world import build_world
from emulator.channel.reports import Forecast, Sounding
from emulator.phy.belief import Transmission, sinr_threshold
from emulator.phy.field import from_rows
from emulator.phy.power_control import predict_outages
from emulator.phy.solvers import solve_fast
from reports.schedulers.measure import RADIOS

SLOTS, NETWORKS, DRAWS = 3, 100, 4000
SMALL = {"mobility.nodes": 7, "mobility.area_m": [12, 12], "network.max_degree": SLOTS}


def exhaustive() -> pd.DataFrame:
    return pd.DataFrame(
        {"antennas": antennas, "seed": seed, **one_network(antennas, seed)}
        for antennas in RADIOS
        for seed in range(1, NETWORKS + 1)
    )


def one_network(antennas: int, seed: int) -> dict[str, float]:
    """The chance of no outage in one frame, given its reports. The threshold is the paper's."""
    keys = {**SMALL, "radio.antennas": antennas, "seed": seed, "scheduler.algorithm": "robust"}
    world = build_world(emulator.load_scenario("paper", keys))
    assert isinstance(world.access, TreeSetup)
    tree, robust, threshold = (
        world.access.first_tree,
        world.access.scheduler,
        sinr_threshold(5, RADIOS[antennas]),
    )
    assert isinstance(robust, RobustScheduler)
    now = world.access.site.channel.at(0, 0, np.arange(7))
    sounding = Sounding(0, 0, 0, now.nodes, now.poses, now.measure, now.conditions)
    forecast = Forecast(
        dict.fromkeys(range(7), sounding),
        0,
        world.access.site.channel.propagation,
        world.access.site.channel.fading,
    )
    own_antennas = world.access.site.channel.fleet.antennas[tree.rx]
    beliefs = Beliefs(tree, lambda _, tx, rx: forecast.belief(0, tx, rx), True, own_antennas)
    picks = np.random.default_rng(seed).random(DRAWS // 4)

    def passes(links: list[int], sent: Transmission) -> float:
        order = np.argsort(links)  # power control takes them in the tree's order
        field = beliefs.field_among(0, sorted(links))
        sent = Transmission(sent.beam[order], sent.power[order])
        return 1 - predict_outages(field, np.arange(len(links)), sent, threshold, 3, picks)[1]

    def chance(plan: Plan) -> float:
        slots = (np.flatnonzero(plan.slot == slot).tolist() for slot in set(plan.slot.tolist()))
        each = [passes(links, Transmission(plan.beam[links], plan.power[links])) for links in slots]
        return 0.0 if NO_SLOT in plan.slot else float(np.prod(each))

    search = Search(solve_fast, tree, beliefs, SLOTS, threshold)

    @cache
    def best_for(links: tuple[int, ...]) -> float:
        found = []
        for first, *rest in permutations(links):
            slot = search.alone(0, first)
            for link in rest:
                slot = search.join(slot, link)
            beam, power = from_rows(slot.rows)
            tries = (Transmission(beam, (power / power.max()) ** e) for e in EXPONENTS)
            found += [passes(slot.links, sent) for sent in tries]
        return max(found)

    best = 0.0
    for slot_of in product(range(SLOTS), repeat=len(tree)):
        if all(
            slot_of[k] != slot_of[j] for k, others in enumerate(tree.collisions) for j in others
        ):
            slots = (tuple(k for k, s in enumerate(slot_of) if s == slot) for slot in set(slot_of))
            best = max(best, float(np.prod([best_for(links) for links in slots])))
    schedulers: dict[str, Scheduler] = {
        "connectivity": ConnectivityScheduler(solve_fast),
        "robust": robust,
    }
    plans = {name: s.plan(tree, beliefs, SLOTS, threshold) for name, s in schedulers.items()}
    return {"exhaustive": best, **{name: chance(plan) for name, plan in plans.items()}}
