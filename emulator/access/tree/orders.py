"""A frame's orders, and how each link's turn ended: what the processes hand each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.plan import Plan
from emulator.common.arrays import Real
from emulator.storage.tables import Cause


class Group(NamedTuple):
    """Of an addressed message."""

    addressees: frozenset[int]
    relays: frozenset[int] | None  # None if anybody may be one
    max_hops: int | None


class Errand(NamedTuple):
    """What a frame is for, if not for the source's whole network."""

    sender: int
    group: Group | None

    def takes_along(self, later: "Errand | None") -> bool:
        """A later packet may be for other nodes. It gets to those that this one's tree has."""
        if not (later and later.sender == self.sender):
            return False
        if later.group and self.group:
            return later.group.max_hops == self.group.max_hops
        return later.group == self.group


@dataclass(frozen=True)
class Orders:
    """The controller's word for one frame. Its tree may have no links."""

    frame: int
    tree: Tree
    plan: Plan
    csi_age_s: Real  # (L,): of what each link was planned from, in its slot
    gamma: Real  # (L,)
    heard: frozenset[int]  # the nodes that it has a report of
    members: frozenset[int]  # those of them that it meant to reach
    parent_changes: int
    csi_reports: int
    mean_age_s: float  # of all the reports, as the frame starts
    errand: Errand | None
    out_of_reach: Mapping[int, Cause]  # the group's addressees to which no way may lead
    later: frozenset[int]  # those that are left for another frame

    @property
    def is_empty(self) -> bool:
        return not self.tree


class Transfer(NamedTuple):
    """How one link's turn ended."""

    frame: int
    slot: int | None
    tx: int
    rx: int
    packet: int | None  # None for padding
    failure: Cause | None
    sinr: float
