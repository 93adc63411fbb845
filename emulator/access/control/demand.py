"""What control needs to know of a method's packets, and of the way that they take."""

from collections.abc import Callable
from typing import Protocol

from emulator.access.control.tree import Tree
from emulator.engine.packets import Packet
from emulator.engine.seam import Network


class Demand(Protocol):
    def offer(self, packet: Packet) -> None: ...

    def network(self) -> Network | None: ...

    @property
    def source(self) -> int: ...

    @property
    def tree(self) -> Tree | None:
        """The last that was ordered; None if packets take no tree."""

    @property
    def waits(self) -> bool:
        """Whether any packet does."""

    @property
    def outlasts_frame(self) -> bool:
        """Whether one is expected to, after the frame that is on the air."""

    @property
    def to_acknowledge(self) -> int:
        """For how many packets the controller needs to hear who has them."""

    @property
    def awaits_newcomer(self) -> bool:
        """Whether a message waits at a node that has not yet reported."""


def is_held_back(packet: Packet, is_newcomer: Callable[[int], bool]) -> bool:
    """The controller cannot plan for a sender of which it has not yet heard."""
    return packet.is_message and bool(packet.waiting) and is_newcomer(packet.origin)
