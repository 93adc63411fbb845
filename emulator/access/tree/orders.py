"""A frame's orders, and how each link's turn ended: what the processes hand each other."""

from dataclasses import dataclass
from typing import NamedTuple

from emulator.access.control.tree import Tree
from emulator.access.tree.scheduling.plan import Plan
from emulator.common.arrays import Real
from emulator.storage.tables import Cause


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
    sender: int | None  # the node whose messages the frame is for, unless that is the source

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
