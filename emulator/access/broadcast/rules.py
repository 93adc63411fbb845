"""Forwarding rules: whether a node sends on a packet that it has heard, and when."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from emulator.common.errors import InputError
from emulator.common.units import ms_to_ns

CBF_LONGEST_MS, CBF_SHORTEST_MS = 100.0, 1.0
LONGEST_WAIT_MS = 3_600_000


class Heard(NamedTuple):
    """One copy of a packet, as a node has just decoded it."""

    packet: int
    node: str
    sender: str
    origin: str
    time_s: float
    distance_m: float  # from the sender
    sinr_db: float
    hops: int  # that this copy has made
    copies: int  # that the node has had, with this one
    position: tuple[float, float]
    sender_position: tuple[float, float]
    origin_position: tuple[float, float]  # when the packet was created
    payload: bytes | None = None  # of a message; the stream has none


class Copy(Protocol):
    """The same, worked out only as far as a rule asks."""

    @property
    def distance_m(self) -> float: ...

    def heard(self) -> Heard: ...


class Rule:
    """As it stands, it is `single-hop`."""

    minds_duplicates = False

    def wait_ns(self, first: Copy) -> int | None:
        """Until the node sends the packet on; None if it never does."""
        return None

    def cancels(self, duplicate: Copy) -> bool:
        """Asked only while the node still waits."""
        return self.minds_duplicates


@dataclass(frozen=True)
class Flooding(Rule):
    """Every node sends a packet once, a random time after it first gets it."""

    jitter_ms: float
    random: np.random.Generator

    def wait_ns(self, first: Copy) -> int:
        return ms_to_ns(self.jitter_ms * self.random.random())


@dataclass(frozen=True)
class ContentionBased(Rule):
    """The further from the sender, the shorter the wait. Whoever hears a duplicate gives up."""

    range_m: float
    minds_duplicates = True

    def wait_ns(self, first: Copy) -> int:
        progress = min(first.distance_m / self.range_m, 1)
        return ms_to_ns(CBF_LONGEST_MS - (CBF_LONGEST_MS - CBF_SHORTEST_MS) * progress)


class CustomRule(Rule):
    """A user's class, with what it returns checked."""

    def __init__(self, label: str, rule: Any) -> None:
        self._label, self._rule = label, rule
        self.minds_duplicates = hasattr(rule, "cancels")

    def wait_ns(self, first: Copy) -> int | None:
        wait_ms = self._rule.wait_ms(first.heard())
        if wait_ms is None:
            return None
        is_number = isinstance(wait_ms, Real) and not isinstance(wait_ms, bool)
        if not (is_number and math.isfinite(wait_ms) and 0 <= wait_ms <= LONGEST_WAIT_MS):
            raise InputError(
                f"{self._label}: wait_ms returned {wait_ms!r}. It must return milliseconds, from 0 "
                f"to {LONGEST_WAIT_MS}, or None to keep the packet."
            )
        return ms_to_ns(float(wait_ms))

    def cancels(self, duplicate: Copy) -> bool:
        return bool(self._rule.cancels(duplicate.heard()))
