"""An urban grid: vehicles keep right, and at each junction go straight on or turn."""

from dataclasses import dataclass

import numpy as np

from emulator.common.arrays import Real
from emulator.mobility.paths import Path
from emulator.mobility.tracks import Movement, RecordedTracks, Track

LANE_OFFSET_M = 1.75  # from the middle of the street
# Places and directions are complex numbers here: times -1j is a right turn.
_DIRECTIONS = (1 + 0j, 1j, -1 + 0j, -1j)


@dataclass(frozen=True)
class Grid:
    nodes: int
    blocks: tuple[int, int]
    block_m: tuple[float, float]  # from junction to junction
    street_width_m: float
    speed_mps: float
    speed_spread: float
    turn_probability: float
    rng: np.random.Generator

    def movement(self, span_ns: int) -> Movement:
        streets = [
            (complex(column, row), direction)
            for column in range(self.blocks[0] + 1)
            for row in range(self.blocks[1] + 1)
            for direction in _DIRECTIONS
            if self._is_junction(complex(column, row) + direction)
        ]
        lengths = np.array([abs(self._metres(direction)) for _, direction in streets])
        tracks = []
        for number, rng in enumerate(self.rng.spawn(self.nodes)):
            street = streets[rng.choice(len(streets), p=lengths / lengths.sum())]
            tracks.append(self._drive(str(number), *street, rng, span_ns))
        return Movement(RecordedTracks(tracks), buildings=self._buildings())

    def _drive(
        self, name: str, junction: complex, heading: complex, rng: np.random.Generator, span_ns: int
    ) -> Track:
        speed = self.speed_mps * (1 + self.speed_spread * rng.uniform(-1, 1))
        length = abs(self._metres(heading))
        along = rng.uniform(LANE_OFFSET_M, length - LANE_OFFSET_M)
        place = self._metres(junction) + heading * (along - 1j * LANE_OFFSET_M)
        path = Path(0, place.real, place.imag)
        while path.end_ns <= span_ns:
            junction += heading
            onward = self._choose(junction, heading, rng)
            # Where the two right-hand lanes meet.
            aside = -1j * (heading if onward == heading else heading + onward) * LANE_OFFSET_M
            place, heading = self._metres(junction) + aside, onward
            path.go(path.end_ns, place.real, place.imag, speed)
        return path.track(name, stays=True)

    def _choose(self, junction: complex, heading: complex, rng: np.random.Generator) -> complex:
        ways = [heading, heading * 1j, heading * -1j]
        is_open = np.array([self._is_junction(junction + way) for way in ways])
        turn = self.turn_probability
        weight = is_open * np.array([1 - turn, turn / 2, turn / 2])
        weight = weight if weight.any() else is_open  # at the edge, there may be no choice
        return ways[int(rng.choice(3, p=weight / weight.sum()))]

    def _is_junction(self, point: complex) -> bool:
        return 0 <= point.real <= self.blocks[0] and 0 <= point.imag <= self.blocks[1]

    def _metres(self, point: complex) -> complex:
        return complex(point.real * self.block_m[0], point.imag * self.block_m[1])

    def _buildings(self) -> tuple[Real, ...]:
        """Each block is built up to the edge of its streets."""
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        outline = square * self.block_m + (1 - 2 * square) * self.street_width_m / 2
        return tuple(
            outline + np.multiply(block, self.block_m) for block in np.ndindex(self.blocks)
        )
