"""Who has a packet, who still waits for it, and who will never get it."""

from collections.abc import Container, Hashable
from typing import NamedTuple

from emulator.storage.tables import Cause


class Loss(NamedTuple):
    frame: int
    cause: Cause
    tx: int | None = None  # the link at fault, if there is one
    rx: int | None = None

    @property
    def receiver_left(self) -> bool:
        """If another node's leaving is the cause, a link is named."""
        return self.cause == Cause.NODE_LEFT and self.tx is None


# A receiver's hops from the origin, if they are known, and its metres when the packet was created.
Place = tuple[int | None, float]


class SizeLimit(NamedTuple):
    most_bytes: int  # of a message
    reason: str  # a sentence


class Audience(NamedTuple):
    """Whom a packet is for, and who may bring it to them."""

    receivers: dict[int, Place]
    relays: frozenset[int] | None = None  # besides the receivers; None if anybody may
    max_hops: int | None = None
    address: Hashable = None  # if its sender gave one, and it is not just for the network
    is_by_name: bool = False


class Packet:
    """Of the stream, an application or a beacon alike. Only the ledger changes it."""

    def __init__(
        self,
        origin: int,
        created_ns: int,
        size_bytes: int,
        audience: Audience,
        payload: bytes | None = None,
    ) -> None:
        """audience: a beacon's has no receivers. It is for all who hear it, counted in bulk.

        payload: of an application's message. Other packets have only a size.
        """
        self.origin, self.created_ns, self.size_bytes = origin, created_ns, size_bytes
        self.receivers, self.relays, self.max_hops, self.address, self.is_by_name = audience
        self.payload, self.is_beacon = payload, not audience.receivers
        self.number = -1  # in the tables, once the ledger has it
        self.waiting = set(self.receivers)
        self.received_ns = {origin: created_ns}  # also of those that only pass it on
        self.losses: dict[int, Loss] = {}  # of the receivers that stopped waiting
        self.uncounted: Container[int] = ()  # the receivers that the measures leave out
        self.expired = False  # past its deadline, or pushed out by newer ones
        self.is_logged = False  # for good, so that nothing can change its fate

    @property
    def is_message(self) -> bool:
        return self.payload is not None

    @property
    def is_addressed(self) -> bool:
        return self.address is not None

    def may_hold(self, node: int) -> bool:
        return self.relays is None or node in self.receivers or node in self.relays

    def is_only_for(self, node: int) -> bool:
        """Then this node has no reason to pass it on."""
        return self.is_by_name and self.receivers.keys() == {node}
