"""Nodes that stand still."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from emulator.mobility.tracks import Movement, RecordedTracks, Track
from emulator.mobility.vehicle_types import UNKNOWN, VehicleType


@dataclass(frozen=True)
class Static:
    positions: Mapping[str, tuple[float, float]]
    types: Mapping[str, VehicleType] = field(default_factory=dict)
    origin_deg: tuple[float, float] | None = None

    @staticmethod
    def uniform(nodes: int, area_m: tuple[float, float], rng: np.random.Generator) -> "Static":
        xy = rng.uniform(size=(nodes, 2)) * area_m
        return Static({str(node): (x, y) for node, (x, y) in enumerate(xy.tolist())})

    def movement(self, span_ns: int) -> Movement:
        start = np.zeros(1, dtype=np.int64)
        tracks = [
            Track(
                name, start, np.array([xy]), stays=True, vehicle_type=self.types.get(name, UNKNOWN)
            )
            for name, xy in self.positions.items()
        ]
        return Movement(
            RecordedTracks(tracks),
            origin_deg=self.origin_deg,
            vehicle_types=frozenset(self.types.values()),
        )
