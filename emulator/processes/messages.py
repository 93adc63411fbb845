"""What the processes hand each other."""

from dataclasses import dataclass
from typing import NamedTuple

from emulator.common.arrays import Real
from emulator.results.tables import Cause
from emulator.scheduling.plan import Plan
from emulator.scheduling.tree import Tree


@dataclass(frozen=True)
class Orders:
    """The controller's word for one frame. With fewer than two nodes reported, it has no links."""

    frame: int
    tree: Tree | None
    plan: Plan
    csi_age_s: Real  # (L,): of what each link was planned from, in its slot
    gamma: Real  # (L,)
    cold: bool  # no report has arrived since the run began


class Transfer(NamedTuple):
    """How one link's turn ended."""

    frame: int
    slot: int | None
    tx: int
    rx: int
    packet: int | None  # None for padding
    failure: Cause | None
