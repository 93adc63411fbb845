"""Building a path from commands: go there at that speed, jump, stop."""

import math

import numpy as np

from emulator.common.units import NS_PER_S
from emulator.mobility.tracks import FOREVER_NS, Track

JUMP_ABOVE_MPS = 1e4  # generators place a node with a huge speed, which must not reach the Doppler


class Path:
    """Commands must come in time order. Each replaces what is left of the one before."""

    def __init__(self, time_ns: int, x: float, y: float) -> None:
        self._points = [(time_ns, x, y)]

    @property
    def end_ns(self) -> int:
        return self._points[-1][0]

    def stop(self, time_ns: int) -> tuple[float, float]:
        """Stop wherever the node has got to, and return that place."""
        later = None
        while self._points[-1][0] > time_ns:
            later = self._points.pop()
        then, x, y = self._points[-1]
        if later:
            share = (time_ns - then) / (later[0] - then)
            x, y = x + share * (later[1] - x), y + share * (later[2] - y)
        if time_ns > then:
            self._points.append((time_ns, x, y))
        return x, y

    def jump(self, time_ns: int, x: float, y: float) -> None:
        if time_ns > self._points[0][0]:
            self.stop(time_ns - 1)
        else:
            self._points.clear()
        self._points.append((time_ns, x, y))

    def go(self, time_ns: int, x: float, y: float, speed_mps: float) -> None:
        distance = math.dist(self.stop(time_ns), (x, y))
        if speed_mps > JUMP_ABOVE_MPS:
            self.jump(time_ns, x, y)
        elif distance and speed_mps:
            duration_ns = min(distance / speed_mps * NS_PER_S, FOREVER_NS / 8)
            self._points.append((time_ns + max(1, round(duration_ns)), x, y))

    def reach(self, time_ns: int, x: float, y: float) -> None:
        """Go straight from the last point, so as to arrive at this time."""
        then, *place = self._points[-1]
        if math.dist(place, (x, y)) * NS_PER_S > JUMP_ABOVE_MPS * (time_ns - then):
            self.stop(time_ns)
            self.jump(time_ns, x, y)
        elif time_ns > then:
            self._points.append((time_ns, x, y))

    def track(self, name: str, stays: bool) -> Track:
        time_ns = np.array([point[0] for point in self._points], dtype=np.int64)
        return Track(name, time_ns, np.array([point[1:] for point in self._points]), stays=stays)
