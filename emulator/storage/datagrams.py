"""What became of datagrams from outside, during a live run and after it."""

from enum import StrEnum
from typing import NamedTuple

LATE_MS = 10.0  # a run whose 99th percentile is later than this gets a warning


class Drop(StrEnum):
    """Why a datagram never became a message. None of these is a loss on the radio."""

    TOO_LARGE = "too_large"
    NODE_ABSENT = "node_absent"
    QUEUE_FULL = "queue_full"
    BACKLOG_FULL = "backlog_full"  # the emulation was behind by more than it has room for
    SOCKET_FULL = "socket_full"  # the system had no room for it, while nothing was being read
    RUN_OVER = "run_over"  # the run ended before its time came


class PortStatus(NamedTuple):
    node: str
    is_there: bool
    offered: int
    dropped: int
    delivered: int
    latency_ms: float | None  # the mean, in simulated time


class LiveStatus(NamedTuple):
    time_s: float
    late_ms: float
    late_p99_ms: float
    ports: list[PortStatus]
