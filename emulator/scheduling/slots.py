"""A frame's slots while they are being filled: the bookkeeping that schedulers share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from emulator.common.arrays import Bools, Real
from emulator.phy.belief import Transmission, best_alone
from emulator.scheduling.plan import NO_SLOT, Beliefs, Plan
from emulator.scheduling.recolour import shortest_swap
from emulator.scheduling.tree import Tree


@dataclass(slots=True)
class Slot:
    """The links of one colour, as they are or as they would be."""

    index: int
    links: list[int]
    sent: Transmission
    sinr: Real
    loss: float
    shares: Real | None = None  # each link's part of the loss, if the scheduler needs that


class SlotTable(ABC):
    def __init__(self, tree: Tree, beliefs: Beliefs, slots: int, threshold: float) -> None:
        self.tree, self.beliefs, self.slots, self.threshold = tree, beliefs, slots, threshold
        self.own = beliefs.own(slots)
        beam, gain = best_alone(self.own)
        self.best_beam = np.broadcast_to(beam, (slots, *beam.shape[1:]))  # (Ns, L, M)
        self.gain = np.broadcast_to(gain, (slots, len(tree)))  # (Ns, L)
        self.filled: dict[int, Slot] = {}
        self.slot = np.full(len(tree), NO_SLOT, dtype=np.int64)
        self.beam = beam[0].copy()
        self.power = np.zeros(len(tree))
        self.sinr = gain.max(axis=0)

    @abstractmethod
    def alone(self, index: int, link: int) -> Slot: ...

    @abstractmethod
    def join(self, slot: Slot, link: int, insist: bool) -> Slot:
        """The slot with one more link. `insist` is set when there is no other to turn to."""

    def extended(self, slot: Slot, link: int, power: float) -> Transmission:
        """Where a solver starts when a link joins: the others are where they were."""
        return Transmission(
            np.concatenate([slot.sent.beam, self.best_beam[slot.index, link, None]]),
            np.concatenate([slot.sent.power, [power]]),
        )

    def legal(self, link: int) -> list[int]:
        """The slots with no collision and, if any of them do, in the order that the tree wants."""
        colliding = {self.slot[other] for other in self.tree.collisions[link]}
        free = [index for index in range(self.slots) if index not in colliding]
        if (relay := self.tree.relays.get(link)) is None:
            return free
        first = 0 if relay.feeder is None else self.slot[relay.feeder] + 1
        placed = [self.slot[other] for other in relay.below if self.slot[other] != NO_SLOT]
        end = min([self.slots - len(relay.below), *placed])
        return [index for index in free if first <= index < end] or free

    def harm(self, option: Slot) -> float:
        """The loss that an option would add."""
        now = self.filled.get(option.index)
        return option.loss - (now.loss if now else 0)

    def adopt(self, slot: Slot) -> None:
        self.filled[slot.index] = slot
        self.slot[slot.links] = slot.index
        self.beam[slot.links], self.power[slot.links] = slot.sent
        self.sinr[slot.links] = slot.sinr

    def recolour_for(self, link: int) -> None:
        swap = shortest_swap(self.tree, self.slot, self.slots, link)
        if swap is None:
            return
        members = self.filled[swap.freed].links + self.filled[swap.other].links + [link]
        self.slot[swap.links] = swap.freed + swap.other - self.slot[swap.links]
        self.slot[link] = swap.freed
        for index in (swap.freed, swap.other):
            first, *rest = [member for member in members if self.slot[member] == index]
            rebuilt = self.alone(index, first)
            for member in rest:
                rebuilt = self.join(rebuilt, member, True)
            self.adopt(rebuilt)

    def as_plan(self, too_weak: Bools) -> Plan:
        sent = (self.slot, self.beam, self.power, self.sinr)
        return Plan(self.slots, self.threshold, *sent, too_weak)


def priority_order(tree: Tree, gain: Real, active: list[int]) -> list[int]:
    """Most collisions with other active links first; among equals, the weakest first."""
    counted = set(active)
    degree = {link: len(counted.intersection(tree.collisions[link])) for link in active}
    return sorted(active, key=lambda link: (-degree[link], gain[link]))


def placing_order(tree: Tree, gain: Real, active: Bools) -> list[int]:
    """By priority, but links that must relay within the frame go first, from the source down."""
    order = priority_order(tree, gain, np.flatnonzero(active).tolist())
    return [*(k for k in tree.relays if active[k]), *(k for k in order if k not in tree.relays)]
