"""A frame's slots while they are being filled: the bookkeeping that schedulers share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.beliefs import Beliefs
from emulator.access.tree.scheduling.plan import NO_SLOT, Plan
from emulator.access.tree.scheduling.recolour import shortest_swap
from emulator.common.arrays import Bools, Ints, Real
from emulator.phy.belief import Transmission, best_alone
from emulator.phy.field import LINK, POWER, SINR, from_rows, links_of, to_rows
from emulator.phy.kernels.rows import neighbourhood, put_back
from emulator.phy.objective import Stage
from emulator.phy.solvers import QUIET, Solver, Totals

# In a large tree, a solver sees a new link and its strongest neighbours in the slot, and may change
# the first of those. The rest of the slot counts as noise.
CHANGED = 8
WINDOW = 28  # the links that are seen and changed together in the last pass


class Slot(NamedTuple):
    """The links of one colour, as they are or as they would be."""

    index: int  # type: ignore[assignment]
    links: list[int]
    rows: Real  # in the same order; see phy/field.py
    loss: float
    power: float


class SlotTable(ABC):
    seen = 12  # links, in a large tree

    def __init__(
        self,
        solver: Solver,
        stages: tuple[Stage, ...],
        tree: Tree,
        beliefs: Beliefs,
        slots: int,
        threshold: float,
    ) -> None:
        self.solver, self.stages = solver, stages
        self.tree, self.beliefs, self.slots, self.threshold = tree, beliefs, slots, threshold
        self.own = beliefs.own(slots, with_others=True)
        beam, self.gain = best_alone(
            self.own, beliefs.antennas
        )  # (Ns, L), or (1, L) if all slots are alike
        self.at_full_power = to_rows(Transmission(beam, np.ones(1)))
        self.at_full_power[..., SINR] = self.gain
        self.filled: dict[int, Slot] = {}
        self.slot = [NO_SLOT] * len(tree)

    @abstractmethod
    def alone(self, index: int, link: int) -> Slot: ...

    @abstractmethod
    def join(self, slot: Slot, link: int, insist: bool) -> Slot:
        """The slot with one more link. `insist` is set when there is no other to turn to."""

    @abstractmethod
    def loss(self, totals: Totals) -> float:
        """How bad a slot is."""

    def tuned(
        self, index: int, links: list[int], rows: Real, around: int, stages: tuple[Stage, ...] = ()
    ) -> Slot:
        """The slot once the solver has worked on `rows`. around: the link that came or went."""
        field, near = self.beliefs.field(index), self.beliefs.neighbourhoods
        aim = (self.threshold, stages or self.stages)
        if near is None or len(rows) <= self.seen:
            totals = self.solver(field, rows, *aim, QUIET, len(rows))
        else:
            seen, noise = neighbourhood(rows, near.coupling[around], near.heard, self.seen)
            part = rows.take(seen, axis=0)
            self.solver(field, part, *aim, noise, CHANGED)
            totals = Totals._make(put_back(rows, seen, part, self.threshold))
        return Slot(index, links, rows, self.loss(totals), totals.power)

    def legal(self, link: int) -> list[int]:
        """The slots with no collision and, if any of them do, in the order that the tree wants."""
        slot = self.slot
        colliding = {slot[other] for other in self.tree.collisions[link]}
        free = [index for index in range(self.slots) if index not in colliding]
        if (own := self.tree.sequenced.get(link)) is None:
            return free
        first = 0 if own.feeder is None else slot[own.feeder] + 1
        placed = [slot[other] for other in own.below if slot[other] != NO_SLOT]
        end = min([self.slots - len(own.below), *placed])
        return [index for index in free if first <= index < end] or free

    def harm(self, option: Slot) -> float:
        """The loss that an option would add."""
        now = self.filled.get(option.index)
        return option.loss - now.loss if now else option.loss

    def adopt(self, slot: Slot) -> None:
        """Its last link may be new to it."""
        self.filled[slot.index] = slot
        self.slot[slot.links[-1]] = slot.index

    def recolour_for(self, link: int) -> None:
        swap = shortest_swap(self.tree, self.slot, self.slots, link)
        if swap is None:
            return
        members = self.filled[swap.freed].links + self.filled[swap.other].links + [link]
        for moved in swap.links:
            self.slot[moved] = swap.freed + swap.other - self.slot[moved]
        self.slot[link] = swap.freed
        for index in (swap.freed, swap.other):
            self.adopt(self._rebuilt(index, [k for k in members if self.slot[k] == index]))

    def _rebuilt(self, index: int, links: list[int]) -> Slot:
        """Link by link; but in a large tree, those that were there before stay as they were."""
        old = self.filled[index]
        stay = [row for row, link in enumerate(old.links) if self.slot[link] == index]
        if self.beliefs.neighbourhoods and stay:
            slot = old._replace(links=[old.links[row] for row in stay], rows=old.rows[stay])
            slot = self.tuned(index, slot.links, slot.rows, slot.links[-1])
        else:
            slot = self.alone(index, links[0])
        there = set(slot.links)
        for link in [link for link in links if link not in there]:
            slot = self.join(slot, link, True)
        return slot

    def settle(self, stages: tuple[Stage, ...]) -> None:
        """In a large tree, tune all once more in wide windows, in which every channel is known.

        Since a link was last tuned, far ones have been added to its noise.
        """
        if not self.beliefs.neighbourhoods:
            return
        for slot in [slot for slot in self.filled.values() if len(slot.links) > self.seen]:
            done = np.zeros(len(slot.links), bool)
            for row in np.argsort(slot.rows[:, SINR]).tolist():
                if not done[row]:
                    done[self.tune_window(slot.index, slot.rows, slot.links[row], stages)] = True

    def tune_window(self, index: int, rows: Real, around: int, stages: tuple[Stage, ...]) -> Ints:
        """Change the rows nearest to a link of a large tree, and say which those are."""
        near, size = self.beliefs.neighbourhoods, min(WINDOW, len(rows))
        assert near
        seen, noise = neighbourhood(rows, near.coupling[around], near.heard, size)
        part, links = rows[seen], links_of(rows)[seen]
        field = self.beliefs.field_among(index, links.tolist())
        part[:, LINK] = np.arange(size)
        held = part.copy()
        found = self.solver(field, part, self.threshold, stages, noise, size)
        if self.beliefs.is_exact(index) and found.short:  # a tight fit is easily lost
            before = self.solver(field, held, self.threshold, stages, noise, 0)
            part = held if self.loss(before) < self.loss(found) else part
        part[:, LINK] = links
        rows[seen] = part
        return seen

    def as_plan(self, too_weak: Bools) -> Plan:
        rows = self.at_full_power[0].copy()
        rows[:, POWER], rows[:, SINR] = 0, self.gain.max(axis=0)
        for slot in self.filled.values():
            rows[links_of(slot.rows)] = slot.rows
        sent = (*from_rows(rows), rows[:, SINR].copy())
        return Plan(
            self.slots, self.threshold, np.array(self.slot, dtype=np.int64), *sent, too_weak
        )


def priority_order(tree: Tree, gain: Real, active: list[int]) -> list[int]:
    """Most collisions with other active links first; among equals, the weakest first."""
    counted, gains, collisions = set(active), gain.tolist(), tree.collisions
    return sorted(active, key=lambda k: (-len(counted.intersection(collisions[k])), gains[k]))


def placing_order(tree: Tree, gain: Real, active: Bools) -> list[int]:
    """By priority, but links that must follow one another go first, from the source down."""
    order = priority_order(tree, gain, np.flatnonzero(active).tolist())
    return [
        *(k for k in tree.sequenced if active[k]),
        *(k for k in order if k not in tree.sequenced),
    ]
