"""Who has a packet, who still waits for it, and who will never get it."""

from typing import NamedTuple

from emulator.results.tables import Cause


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


class Packet:
    """Only the ledger changes it."""

    def __init__(
        self,
        number: int,
        created_ns: int,
        origin: int,
        receivers: dict[int, Place],
        payload: bytes | None = None,
    ) -> None:
        """payload: of an application's message. The stream's packets have none."""
        self.number, self.created_ns, self.origin = number, created_ns, origin
        self.receivers, self.payload = receivers, payload
        self.waiting = set(receivers)
        self.received_ns = {origin: created_ns}  # relays that came later are here too
        self.losses: dict[int, Loss] = {}  # of the receivers that stopped waiting
        self.expired = False  # past its deadline, or pushed out by newer ones
        self.is_logged = False  # for good, so that nothing can change its fate

    @property
    def is_message(self) -> bool:
        return self.payload is not None
