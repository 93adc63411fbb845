"""Random waypoint: straight to a random point of a rectangle, a pause, and again."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.common.units import NS_PER_S
from emulator.mobility.paths import Path
from emulator.mobility.tracks import Movement, RecordedTracks, Track

# Nodes gather in the middle and at low speeds over their first legs, so those come before the run.
SETTLING_LEGS = 20


@dataclass(frozen=True)
class RandomWaypoint:
    nodes: int
    area_m: tuple[float, float]
    speed_mps: float
    speed_spread: float
    pause_s: float
    rng: np.random.Generator

    def movement(self, span_ns: int) -> Movement:
        streams = self.rng.spawn(self.nodes)
        return Movement(
            RecordedTracks([self._wander(str(n), rng, span_ns) for n, rng in enumerate(streams)])
        )

    def _wander(self, name: str, rng: np.random.Generator, span_ns: int) -> Track:
        leg_s = math.hypot(*self.area_m) / 2 / self.speed_mps + self.pause_s
        time_ns = -round(min(SETTLING_LEGS * leg_s, 1e6) * NS_PER_S)
        path = Path(time_ns, *rng.uniform(size=2) * self.area_m)
        while time_ns <= span_ns:
            x, y = rng.uniform(size=2) * self.area_m
            path.go(time_ns, x, y, self.speed_mps * (1 + self.speed_spread * rng.uniform(-1, 1)))
            time_ns = path.end_ns + round(self.pause_s * NS_PER_S)
        return path.track(name, stays=True)
