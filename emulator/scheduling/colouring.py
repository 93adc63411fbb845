"""Greedy colouring in priority order: steps 1 to 5 of the paper's scheduling algorithm."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from emulator.common.arrays import Real
from emulator.phy.belief import Belief, Transmission, best_alone, reaches
from emulator.scheduling.plan import NO_SLOT, Beliefs, Plan
from emulator.scheduling.recolour import shortest_swap
from emulator.scheduling.tree import Tree


class Goal(Protocol):
    """What the colouring aims at. Schedulers that share the colouring differ only in this."""

    @property
    def packs(self) -> bool:
        """Whether a link shares a slot whenever that adds no loss, even with another slot free."""

    def power_alone(self, gain: float, threshold: float) -> float:
        """For a link with a slot to itself, whose SNR at full power is `gain`."""

    def power_to_start(self, gain: float, threshold: float) -> float:
        """Where the solver starts a link that joins others."""

    def tune(
        self, belief: Belief, start: Transmission, threshold: float, insist: bool
    ) -> tuple[Transmission, Real]:
        """Beams and powers for links that share a slot, and their expected SINRs.

        `insist` is set when there is no other slot to turn to.
        """

    def loss(self, sinr: Real, threshold: float) -> float:
        """How bad a slot with these SINRs is."""


@dataclass(slots=True)
class _Slot:
    """The links of one colour, as they are or as they would be."""

    index: int
    links: list[int]
    sent: Transmission
    sinr: Real
    loss: float


class Colouring:
    """The making of one frame's plan."""

    def __init__(
        self, goal: Goal, tree: Tree, beliefs: Beliefs, slots: int, threshold: float
    ) -> None:
        self.goal, self.tree, self.beliefs = goal, tree, beliefs
        self.slots, self.threshold = slots, threshold
        beam, gain = best_alone(beliefs.own(slots))
        self.best_beam = np.broadcast_to(beam, (slots, *beam.shape[1:]))  # (Ns, L, M)
        self.gain = np.broadcast_to(gain, (slots, len(tree)))  # (Ns, L)
        self.filled: dict[int, _Slot] = {}
        self.slot = np.full(len(tree), NO_SLOT, dtype=np.int64)
        self.beam = beam[0].copy()
        self.power = np.zeros(len(tree))
        self.sinr = gain.max(axis=0)

    def plan(self) -> Plan:
        gain = self.gain.max(axis=0)
        active = reaches(gain, self.threshold)
        for link in priority_order(self.tree, gain, np.flatnonzero(active).tolist()):
            self._place(link)
        return Plan(
            self.slots, self.threshold, self.slot, self.beam, self.power, self.sinr, ~active
        )

    def _place(self, link: int) -> None:
        """Steps 2 to 4: share a slot if that harms nobody, else open one, else harm least."""
        colliding = {self.slot[other] for other in self.tree.collisions[link]}
        legal = [index for index in range(self.slots) if index not in colliding]
        if not legal:
            self._recolour_for(link)
            return
        in_use = [self.filled[index] for index in legal if index in self.filled]
        options = sorted((self._join(slot, link, False) for slot in in_use), key=self._cost)
        if not (self.goal.packs and options and self._harm(options[0]) <= 0):
            # The first free slot wins, unless the channel differs by slot and fails in that one.
            options[:0] = [self._alone(index, link) for index in legal if index not in self.filled]
        best = min(options, key=self._harm)
        if self.goal.packs and self._harm(best) > 0 and in_use:
            best = min(best, *(self._join(slot, link, True) for slot in in_use), key=self._cost)
        self._adopt(best)

    def _harm(self, option: _Slot) -> float:
        """The paper's delta N."""
        now = self.filled.get(option.index)
        return option.loss - (now.loss if now else 0)

    def _cost(self, option: _Slot) -> tuple[float, float]:
        """Delta N, then the paper's delta P."""
        now = self.filled.get(option.index)
        before = sum(now.sent.power.tolist()) if now else 0.0
        return self._harm(option), sum(option.sent.power.tolist()) - before

    def _alone(self, index: int, link: int) -> _Slot:
        gain = self.gain[index, link]
        power = np.array([self.goal.power_alone(gain, self.threshold)])
        sent, sinr = Transmission(self.best_beam[index, [link]], power), power * gain
        return _Slot(index, [link], sent, sinr, self.goal.loss(sinr, self.threshold))

    def _join(self, slot: _Slot, link: int, insist: bool) -> _Slot:
        """The slot with one more link; the others start from where they are."""
        power = self.goal.power_to_start(self.gain[slot.index, link], self.threshold)
        start = Transmission(
            np.concatenate([slot.sent.beam, self.best_beam[slot.index, link, None]]),
            np.concatenate([slot.sent.power, [power]]),
        )
        links = [*slot.links, link]
        belief = self.beliefs.among(slot.index, links)
        sent, sinr = self.goal.tune(belief, start, self.threshold, insist)
        return _Slot(slot.index, links, sent, sinr, self.goal.loss(sinr, self.threshold))

    def _adopt(self, slot: _Slot) -> None:
        self.filled[slot.index] = slot
        self.slot[slot.links] = slot.index
        self.beam[slot.links], self.power[slot.links] = slot.sent
        self.sinr[slot.links] = slot.sinr

    def _recolour_for(self, link: int) -> None:
        swap = shortest_swap(self.tree, self.slot, self.slots, link)
        if swap is None:
            return
        members = self.filled[swap.freed].links + self.filled[swap.other].links + [link]
        self.slot[swap.links] = swap.freed + swap.other - self.slot[swap.links]
        self.slot[link] = swap.freed
        for index in (swap.freed, swap.other):
            first, *rest = [member for member in members if self.slot[member] == index]
            rebuilt = self._alone(index, first)
            for member in rest:
                rebuilt = self._join(rebuilt, member, True)
            self._adopt(rebuilt)


def priority_order(tree: Tree, gain: Real, active: list[int]) -> list[int]:
    """Most collisions with other active links first; among equals, the weakest first."""
    counted = set(active)
    degree = {link: len(counted.intersection(tree.collisions[link])) for link in active}
    return sorted(active, key=lambda link: (-degree[link], gain[link]))
