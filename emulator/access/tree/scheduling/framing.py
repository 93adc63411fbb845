"""How many slots a frame gets."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.plan import Plan
from emulator.access.tree.scheduling.prediction import Predictor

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
    predictor: Predictor

    def slot_counts(self, tree: Tree) -> range:
        fewest = max(1, min(tree.fewest_slots, self.most))
        return range(fewest, max(fewest, min(len(tree), self.most)) + 1)

    def choose(self, tree: Tree, planner: Planner) -> Plan:
        tried: list[tuple[tuple[float, float], Plan]] = []
        for slots in self.slot_counts(tree):
            plan, beliefs = planner(slots)
            if plan.predicted_outage is None:
                plan = self.predictor.foresee(plan, beliefs)
            assert plan.predicted_outage is not None
            connectivity = plan.predicted_connectivity or 0.0
            tried.append(((connectivity, -plan.predicted_outage.sum()), plan))
            _, best = max(tried, key=lambda candidate: candidate[0])
            # More slots raise the threshold, so a link that is too weak now stays so.
            if connectivity == 1 or plan.too_weak.any() or slots - best.slots >= PATIENCE:
                break
        return best
