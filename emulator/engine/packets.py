"""Who has a packet, who still waits for it, and who will never get it."""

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


class Packet:
    """Of the stream, an application or a beacon alike. Only the ledger changes it."""

    def __init__(
        self,
        origin: int,
        created_ns: int,
        size_bytes: int,
        receivers: dict[int, Place],
        max_hops: int | None = None,
        payload: bytes | None = None,
    ) -> None:
        """receivers: with none, it is for all who hear it, and they are counted in bulk.

        payload: of an application's message. Other packets have only a size.
        """
        self.origin, self.created_ns, self.size_bytes = origin, created_ns, size_bytes
        self.receivers, self.max_hops, self.payload = receivers, max_hops, payload
        self.number = -1  # in the tables, once the ledger has it
        self.waiting = set(receivers)
        self.received_ns = {origin: created_ns}  # also of those that only pass it on
        self.losses: dict[int, Loss] = {}  # of the receivers that stopped waiting
        self.expired = False  # past its deadline, or pushed out by newer ones
        self.is_logged = False  # for good, so that nothing can change its fate

    @property
    def is_message(self) -> bool:
        return self.payload is not None
