"""The way out of a dead end in greedy colouring."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from emulator.access.control.tree import Tree


class Swap(NamedTuple):
    """Once `links` have exchanged these two slots, `freed` is legal for the blocked link."""

    links: list[int]
    freed: int
    other: int


def shortest_swap(tree: Tree, slot: Sequence[int], slots: int, blocked: int) -> Swap | None:
    """The smallest exchange of two slots that makes room for a link whose every slot collides.

    Take a slot that is idle at one end of the link and another that is idle at the other end. The
    links that alternate between the two form a path leading away, which in a tree cannot come
    back. Exchanging the two slots along it leaves one of them idle at both ends.

    None if one end is busy in every slot, which takes a node degree above the number of slots.
    """

    def idle(node: int) -> list[int]:
        return sorted(set(range(slots)) - {slot[link] for link in tree.links_at[node]})

    def path(node: int, first: int, second: int) -> list[int]:
        links: list[int] = []
        while onward := [link for link in tree.links_at[node] if slot[link] == first]:
            links.append(onward[0])
            node = sum(tree.links[onward[0]]) - node
            first, second = second, first
        return links

    tx, rx = tree.links[blocked]
    swaps = [
        Swap(path(far, freed, other), freed, other)
        for near, far in ((tx, rx), (rx, tx))
        for freed, other in product(idle(near), idle(far))
    ]
    # These links are in a chosen order, so they are moved only if nothing else helps.
    return min(
        swaps,
        key=lambda s: (not tree.sequenced.keys().isdisjoint(s.links), len(s.links)),
        default=None,
    )
