"""The nodes that are there, as kernels read them; and who of them is near a sender."""

from typing import Any

import numpy as np

from emulator.channel.truth import TrueChannel
from emulator.channel.v2v import V2vSurroundings
from emulator.common.arrays import Ints, Real
from emulator.compiled.jit import inlined, kernel

# A node at the start of the stretch that it is on
NODE = np.dtype(
    [
        *((name, "i8") for name in ("node", "start_ns", "antennas")),
        *((name, "f8") for name in ("x", "y", "vx", "vy", "glide_x", "glide_y")),
        *((name, "f8") for name in ("heading", "turn_rate", "odometer", "speed")),
        *((name, "f8") for name in ("height_m", "blocked_height_m", "link_budget")),
        *((name, "u8") for name in ("state_key", "shadow_key", "tx_key", "rx_key")),
    ],
    align=True,
)


class MovingNodes:
    """`table` has a row for each node. `courses`, (5, N), has just what it takes to find them."""

    def __init__(self, true: TrueChannel, v2v: V2vSurroundings | None) -> None:
        self._true, self._v2v = true, v2v
        self._present: Ints | None = None
        self._holds_from_ns = self._holds_until_ns = 0

    def update(self, present: Ints, time_ns: int) -> None:
        """`present` is taken to be unchanged if it is the same array."""
        if present is not self._present:
            self._take_nodes(present)
        elif self._holds_from_ns <= time_ns < self._holds_until_ns:
            return
        rows = np.flatnonzero((self._end_ns <= time_ns) | (self.table["start_ns"] > time_ns))
        stretch = self._true.tracks.stretch(present[rows], time_ns)
        start, table = stretch.start, self.table
        glide = np.zeros_like(start.xy) if stretch.glide is None else stretch.glide
        table["start_ns"][rows], self._end_ns[rows] = stretch.start_ns, stretch.end_ns
        table["x"][rows], table["y"][rows] = start.xy.T
        table["vx"][rows], table["vy"][rows] = start.velocity.T
        table["glide_x"][rows], table["glide_y"][rows] = glide.T
        table["heading"][rows], table["turn_rate"][rows] = start.heading, start.turn_rate
        table["odometer"][rows], table["speed"][rows] = start.odometer, stretch.speed
        self.courses[:, rows] = stretch.start_ns / 1e9, *start.xy.T, *(start.velocity + glide).T
        self._holds_from_ns, self._holds_until_ns = (
            int(table["start_ns"].max()),
            int(self._end_ns.min()),
        )

    def _take_nodes(self, present: Ints) -> None:
        true, fleet, v2v = self._true, self._true.fleet, self._v2v
        self._present, self._end_ns = present, np.full(len(present), -(2**62))
        self.courses = np.empty((5, len(present)))
        self.table = table = np.zeros(len(present), NODE)
        table["node"], table["antennas"] = present, fleet.antennas[present]
        table["height_m"], table["link_budget"] = (
            fleet.height_m[present],
            fleet.link_budget[present],
        )
        table["tx_key"], table["rx_key"] = true.tx_keys[present], true.rx_keys[present]
        if v2v:
            table["state_key"], table["shadow_key"] = v2v.keys[present], v2v.shadow_keys[present]
            table["blocked_height_m"] = v2v.height_m[present]


@inlined
def pose_at(node: Any, time_ns: int) -> tuple[float, float, float, float]:
    """Its x, y, heading and odometer."""
    seconds = (time_ns - node.start_ns) / 1e9
    x = node.x + node.vx * seconds + node.glide_x * max(seconds, 0.0)
    y = node.y + node.vy * seconds + node.glide_y * max(seconds, 0.0)
    return x, y, node.heading + node.turn_rate * seconds, node.odometer + node.speed * seconds


@inlined
def row_of(table: Any, node: int) -> int:
    low, high = 0, len(table) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if table[middle].node < node else (low, middle)
    return low


@kernel
def rows_within(courses: Real, x: float, y: float, reach_m: float, time_ns: int, own: int) -> Ints:
    """In rising order, and without `own`. This alone looks at every node, for a nanosecond each."""
    count, time_s = courses.shape[1], time_ns / 1e9
    is_near, rows = np.empty(count, np.bool_), np.empty(count + 1, np.int64)
    for row in range(count):
        seconds = time_s - courses[0, row]
        east = courses[1, row] + courses[3, row] * seconds - x
        north = courses[2, row] + courses[4, row] * seconds - y
        is_near[row] = east * east + north * north <= reach_m * reach_m
    is_near[own], found = False, 0
    for row in range(count):
        rows[found] = row
        found += 1 if is_near[row] else 0
    return rows[:found]
