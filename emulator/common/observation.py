"""What a user's algorithm is told of a frame, so that it can learn."""

from collections.abc import Callable
from typing import NamedTuple

from emulator.common.arrays import Bools, Real


class Observation(NamedTuple):
    """Arrays have an entry for each link."""

    frame: int
    time_s: float  # of the frame's start
    links: list[tuple[str, str]]  # sender and receiver
    sinr: Real  # a plain ratio; NaN for a link that never sent
    outage: Bools


Observer = Callable[[Observation], object]
