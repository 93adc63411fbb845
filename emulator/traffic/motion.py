"""Where a node is and how it moves, as it knows that of itself."""

import math
from typing import NamedTuple

import numpy as np

from emulator.common.units import NS_PER_S
from emulator.engine.nodes import Nodes


class Motion(NamedTuple):
    position: tuple[float, float]
    speed_mps: float
    heading_deg: float  # clockwise from north


class Motions:
    """Asked node by node, at any time. NumPy is quick only for many, so stretches are kept."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        self._stretches: dict[int, list[float]] = {}
        self._ends_ns: dict[int, int] = {}
        self._ending_with: dict[int, set[int]] = {}  # the nodes whose stretches end at each time
        nodes.on_leave.append(self._forget)

    def of(self, node: int) -> Motion:
        now_ns = self._nodes.clock.now_ns
        if now_ns >= self._ends_ns.get(node, now_ns):
            self._take_stretches(node, now_ns)
        start_ns, x, y, vx, vy, glide_x, glide_y, heading, turn_rate, speed = self._stretches[node]
        seconds = (now_ns - start_ns) / NS_PER_S
        x = x + vx * seconds + glide_x * max(seconds, 0)
        y = y + vy * seconds + glide_y * max(seconds, 0)
        heading_deg = round(90 - math.degrees(heading + turn_rate * seconds), 9) % 360
        return Motion((x, y), speed, heading_deg)

    def _take_stretches(self, node: int, now_ns: int) -> None:
        """Most mobility has steps, so that all stretches end together."""
        others = self._ending_with.pop(self._ends_ns.get(node, now_ns), set())
        nodes = sorted(others | {node})
        stretch = self._nodes.tracks.stretch(np.array(nodes), now_ns)
        start = stretch.start
        glide = np.zeros_like(start.xy) if stretch.glide is None else stretch.glide
        columns = (start.xy, start.velocity, glide, start.heading, start.turn_rate, stretch.speed)
        rows = np.column_stack(columns).tolist()
        times_ns = zip(stretch.start_ns.tolist(), stretch.end_ns.tolist(), strict=True)
        for own, row, (start_ns, end_ns) in zip(nodes, rows, times_ns, strict=True):
            self._stretches[own], self._ends_ns[own] = [start_ns, *row], end_ns
            self._ending_with.setdefault(end_ns, set()).add(own)

    def _forget(self, node: int) -> None:
        if node in self._stretches:
            del self._stretches[node]
            others = self._ending_with[end_ns := self._ends_ns.pop(node)]
            others.discard(node)
            if not others:
                del self._ending_with[end_ns]
