"""What a station's queue holds, and what it is told of a frame that has ended."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from emulator.common.arrays import Ints, Real
from emulator.compiled.jit import kernel
from emulator.compiled.receptions import Fate
from emulator.engine.packets import Packet
from emulator.storage.tables import Cause

CAUSES: dict[int, Cause] = {
    Fate.UNNOTICED: Cause.TOO_WEAK,
    Fate.WAS_SENDING: Cause.WAS_SENDING,
    Fate.WAS_LOCKED: Cause.WAS_LOCKED,
    Fate.TOO_WEAK: Cause.TOO_WEAK,
    Fate.COLLISION: Cause.COLLISION,
}
QUEUE_FRAMES = 500
_NONE_EARLY = np.zeros(0, np.int64)


class EndedFrame(NamedTuple):
    """At the P nodes that hear it, in rising order. The arrays may soon be used again."""

    nodes: Ints
    distance_m: Real
    entries: NDArray[Any]  # of `HEARD`
    snr: Real  # by node
    early_ns: Ints = _NONE_EARLY  # (P,), of a packet with copies: for how long each has had it


class Payload(Protocol):
    """What a frame carries. It is told how the frame fares."""

    @property
    def packet(self) -> Packet: ...

    @property
    def wants_sinr(self) -> bool:
        """Whether its receptions are looked at one by one."""

    def sending(self, sender: int) -> None: ...

    def sent(self, sender: int, transmission: int, ended: EndedFrame) -> None:
        """Once for each copy."""

    def finished(self, ended: EndedFrame) -> None:
        """After the last copy, with what has come of them all."""

    def dropped(self, sender: int, cause: Cause) -> None: ...


class Queued(NamedTuple):
    payload: Payload
    since_ns: int


class Sender(Protocol):
    def send(self, payload: Payload) -> None: ...

    def leave(self) -> None:
        """A frame that is on the air is finished."""


@kernel
def those_who_tried(entries: NDArray[Any]) -> NDArray[Any]:
    tried, count = np.empty(len(entries), entries.dtype), 0
    for n in range(len(entries)):
        tried[count] = entries[n]
        count += 1 if entries[n].fate >= Fate.TOO_WEAK else 0
    return tried[:count].copy()
