"""Sampled positions, in batches: what the readers of FCD and of tables all give."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from emulator.common.units import NS_PER_S

BATCH_ROWS = 20_000
LAST_SECOND = 4e9

# `node` indexes the reader's `names`. `angle` and `speed` may be NaN; `tall` is -1 if unknown.
SAMPLE = np.dtype(
    [
        *(("time_ns", "i8"), ("node", "i4"), ("x", "f8"), ("y", "f8")),
        *(("angle", "f8"), ("speed", "f4"), ("tall", "i1"), ("line", "i8")),
    ]
)
Samples = NDArray[Any]
NOBODY = -1  # the node of a row that only marks a time step

_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+):(\d+(?:\.\d*)?)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]")
_TALL = re.compile(r"truck|trailer|lorry|hgv|coach|(?<![a-z])bus(?![a-z])", re.IGNORECASE)


class SampleReader(Protocol):
    names: dict[str, int]  # grows as batches are read
    in_time_order: bool  # known beforehand, so that the first rows tell where the trace starts
    in_steps: bool  # every node is in every step for as long as it is there
    says_degrees: bool
    place: str  # what a position in the file is called: "line" or "row"

    def batches(self) -> Iterator[Samples]:
        """From the top of the file, each time it is called."""


@lru_cache(maxsize=4096)
def parse_time(text: str, unit_s: float = 1.0) -> int:
    """Nanoseconds from a number, [days:]h:mm:ss or an ISO date. Raises ValueError."""
    try:
        if clock := _CLOCK.fullmatch(text):
            days, hours, minutes, rest = (Decimal(part or 0) for part in clock.groups())
            seconds = ((days * 24 + hours) * 60 + minutes) * 60 + rest
        elif _DATE.match(text):
            moment = datetime.fromisoformat(text)
            since = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
            seconds = Decimal(since // timedelta(microseconds=1)) / 10**6
        else:
            seconds = Decimal(text) * Decimal(repr(unit_s))
        if abs(seconds) < LAST_SECOND:
            return round(seconds * NS_PER_S)
    except (ArithmeticError, ValueError):
        raise ValueError("is neither a number nor a clock time such as 00:01:40.5") from None
    raise ValueError("is too large for seconds; mobility.time_unit_s gives a table another unit")


@lru_cache(maxsize=1024)
def tallness(vehicle_type: str) -> int:
    return int(bool(_TALL.search(vehicle_type))) if vehicle_type else -1


def xy_of(samples: Samples) -> NDArray[np.float64]:
    return np.column_stack([samples["x"], samples["y"]])


def by_node_and_time(samples: Samples) -> Samples:
    return samples[np.lexsort((samples["time_ns"], samples["node"]))]
