"""How many slots a frame gets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from emulator.phy.belief import Transmission
from emulator.phy.power_control import predict_outages
from emulator.scheduling.plan import NO_SLOT, Beliefs, Plan
from emulator.scheduling.tree import Tree

DRAWS = 100  # channels drawn from the beliefs for each slot of each candidate
PATIENCE = 3  # the search ends after this many counts in a row bring no gain

# Ns -> the scheduler's plan for that many slots, and the beliefs that it was made from
Planner = Callable[[int], tuple[Plan, Beliefs]]


class Framing(Protocol):
    def slot_counts(self, tree: Tree) -> range:
        """The values that Ns may take."""

    def choose(self, tree: Tree, planner: Planner) -> Plan: ...


@dataclass(frozen=True)
class FixedSlots:
    slots: int | None  # None for one slot a link

    def slot_counts(self, tree: Tree) -> range:
        slots = self.slots or max(1, len(tree))
        return range(slots, slots + 1)

    def choose(self, tree: Tree, planner: Planner) -> Plan:
        return planner(self.slot_counts(tree)[0])[0]


@dataclass(frozen=True)
class SearchedSlots:
    """Plans the frame with rising Ns, and keeps the plan most likely to hold every link."""

    most: int
    rounds_before: int  # power control's Na
    rng: np.random.Generator

    def slot_counts(self, tree: Tree) -> range:
        fewest = max(1, min(tree.fewest_slots, self.most))
        return range(fewest, max(fewest, min(len(tree), self.most)) + 1)

    def choose(self, tree: Tree, planner: Planner) -> Plan:
        tried: list[tuple[tuple[float, float], Plan]] = []
        for slots in self.slot_counts(tree):
            plan, beliefs = planner(slots)
            connectivity, outages = self._predict(plan, beliefs)
            tried.append(((connectivity, -outages), plan))
            score, best = max(tried, key=lambda candidate: candidate[0])
            # More slots raise the threshold, so a link that is too weak now stays so.
            if connectivity == 1 or plan.too_weak.any() or slots - best.slots >= PATIENCE:
                break
        return replace(best, predicted_connectivity=score[0])

    def _predict(self, plan: Plan, beliefs: Beliefs) -> tuple[float, float]:
        """The chance of no outage, and the expected number of outages."""
        outages = float(np.count_nonzero(plan.slot == NO_SLOT))
        connectivity = 0.0 if outages else 1.0
        rounds = self.rounds_before if plan.power_control else 0
        for slot in sorted(set(plan.slot.tolist()) - {NO_SLOT}):
            links = np.flatnonzero(plan.slot == slot).tolist()
            sent = Transmission(plan.beam[links], plan.power[links])
            belief = beliefs.among(slot, links)
            failed = predict_outages(belief, sent, plan.threshold, rounds, self.rng, DRAWS)
            connectivity *= float(np.mean(~failed.any(axis=1)))  # slots fail independently
            outages += float(failed.sum(axis=1).mean())
        return connectivity, outages
