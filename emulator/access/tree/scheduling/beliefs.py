"""All that a scheduler knows of a frame's channels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emulator.access.control.tree import Tree
from emulator.common.arrays import Ints, Real, every_pair
from emulator.phy.belief import Belief
from emulator.phy.field import UNKNOWN, Field

# (slot, transmitting nodes, receiving nodes) -> the belief for each of those pairs
BeliefSource = Callable[[int, Ints, Ints], Belief]

LOOKED_AT = 48  # in a large tree, the links most coupled to each whose channels are known
_FEW_SLOTS = 8  # for so many, working out every pair at once is quicker than asking twice


@dataclass(frozen=True)
class Neighbourhoods:
    """Which links of a large tree matter to each other, by mean gains. Matrices are (L, L)."""

    gain: Real
    heard: Real  # the same, transposed
    coupling: Real  # how loudly each two would hear each other, at the powers that they need alone
    pairs: tuple[Ints, Ints]  # those whose channels are looked at
    place: Ints
    node_pairs: set[tuple[int, int]]  # the same, as transmitters and receivers

    @staticmethod
    def of(gain: Real, tree: Tree) -> "Neighbourhoods":
        coupling = gain / gain.diagonal()[:, None]
        coupling += coupling.T
        np.fill_diagonal(coupling, np.inf)
        most = min(LOOKED_AT, len(gain) - 1)
        chosen = np.zeros(gain.shape, bool)
        np.put_along_axis(chosen, np.argpartition(-coupling, most)[:, : most + 1], True, axis=1)
        senders, receivers = np.nonzero(chosen | chosen.T)
        place = np.full(gain.shape, UNKNOWN)
        place[senders, receivers] = np.arange(len(senders))
        ends = zip(tree.tx[senders].tolist(), tree.rx[receivers].tolist(), strict=True)
        node_pairs = {(tx, rx) for tx, rx in ends if tx != rx}
        return Neighbourhoods(
            gain, gain.T.copy(), coupling, (senders, receivers), place, node_pairs
        )


class Beliefs:
    """Worked out when first asked for. With `neighbourhoods`, far pairs are left as noise."""

    def __init__(
        self,
        tree: Tree,
        source: BeliefSource,
        same_in_all_slots: bool,
        antennas: Ints,
        neighbourhoods: Neighbourhoods | None = None,
    ) -> None:
        """antennas: of each link's receiver."""
        self.antennas = antennas
        self._tree, self._source, self._same = tree, source, same_in_all_slots
        self.neighbourhoods = neighbourhoods
        self._fields: dict[int, Field] = {}
        self._exact: set[int] = set()

    def own(self, slots: int, with_others: bool = False) -> Belief:
        """Each link's own channel in each slot: (Ns, L, M, M), or (1, L, M, M) if all alike.

        with_others: whether the fields will be wanted too.
        """
        tree, distinct = self._tree, range(1 if self._same else slots)
        if with_others and len(distinct) <= _FEW_SLOTS:
            fields = map(self.field, distinct)
            each = [Belief(f.mean[f.place.diagonal()], f.variance.diagonal()) for f in fields]
        else:
            each = [self._source(slot, tree.tx, tree.rx) for slot in distinct]
        return Belief(np.array([b.mean for b in each]), np.array([b.variance for b in each]))

    def field(self, slot: int) -> Field:
        slot = 0 if self._same else slot
        if slot not in self._fields:
            tx, rx, place = self._looked_at
            mean, variance = self._source(slot, tx, rx)
            if not variance.any():
                self._exact.add(slot)
            if near := self.neighbourhoods:
                self._fields[slot] = Field(mean, place, near.gain.copy(), self.antennas)
                self._fields[slot].variance[near.pairs] = variance
            else:
                self._fields[slot] = Field(mean, place, variance[place], self.antennas)
        return self._fields[slot]

    def is_exact(self, slot: int) -> bool:
        self.field(slot)
        return (0 if self._same else slot) in self._exact

    def among(self, slot: int, links: Sequence[int]) -> Belief:
        """The channels among K links if they shared that slot, far ones too: (K, K, M, M)."""
        index = np.array(links, dtype=np.int64)
        if not self.neighbourhoods:
            return self.field(slot).among(index)
        senders, receivers = every_pair(len(index))
        ends = (self._tree.tx[index[senders]], self._tree.rx[index[receivers]])
        mean, variance = self._source(slot, *ends)
        shape = (len(index), len(index))
        return Belief(mean.reshape(shape + mean.shape[1:]), variance.reshape(shape))

    def field_among(self, slot: int, links: Sequence[int]) -> Field:
        """The same, with the links numbered from 0."""
        return Field.of(self.among(slot, links), self.antennas[list(links)])

    @cached_property
    def _looked_at(self) -> tuple[Ints, Ints, Ints]:
        """Transmitters and receivers, and the place among them of each pair of links."""
        tx, rx = self._tree.tx, self._tree.rx
        if near := self.neighbourhoods:
            return tx[near.pairs[0]], rx[near.pairs[1]], near.place
        row: dict[int, int] = {}  # a node that sends on several links is looked at once
        rows = np.array([row.setdefault(node, len(row)) for node in tx.tolist()])
        place = rows[:, None] * len(rx) + np.arange(len(rx))
        return np.array(list(row)).repeat(len(rx)), rx[None].repeat(len(row), axis=0).ravel(), place
