"""Whether a building stands between two points."""

from collections.abc import Sequence

import numpy as np

from emulator.common.arrays import Bools, Real
from emulator.compiled.jit import kernel

FAN = 16  # walls in a box, and boxes in a larger box
NO_WALLS = (np.zeros((0, 4)), np.zeros((0, 4)), np.zeros((0, 4)))


class Buildings:
    """Walls that are near each other share a bounding box, so that a city costs little."""

    def __init__(self, outlines: Sequence[Real]) -> None:
        walls = np.concatenate([np.hstack([o, np.roll(o, -1, axis=0)]) for o in outlines]).astype(
            float
        )
        # Strips from west to east, each from south to north, so wide that boxes come out square.
        per_strip = FAN**2 * max(1, round(np.sqrt(len(walls)) / FAN))
        strip = np.argsort(np.argsort(walls[:, 0], kind="stable")) // per_strip
        walls = np.ascontiguousarray(walls[np.lexsort((walls[:, 1], strip))])
        boxes = _enclose(walls)
        self.index = (walls, boxes, _enclose(boxes))

    def hide(self, start: Real, end: Real) -> Bools:
        """For each line from `start` to `end`, both (P, 2), whether it passes through a wall."""
        return _crossed(np.hstack([start, end]), *self.index)


def _enclose(items: Real) -> Real:
    """West, south, east and north of each FAN successive items, which are pairs of points."""
    firsts = np.arange(0, len(items), FAN)
    low = np.minimum.reduceat(np.minimum(items[:, :2], items[:, 2:]), firsts)
    high = np.maximum.reduceat(np.maximum(items[:, :2], items[:, 2:]), firsts)
    return np.hstack([low, high])


@kernel
def _side(line: Real, x: float, y: float) -> float:
    """Above 0 to the left of the line, and below 0 to its right."""
    return float((line[2] - line[0]) * (y - line[1]) - (line[3] - line[1]) * (x - line[0]))


@kernel
def _overlaps(line: Real, box: Real) -> bool:
    across = min(line[0], line[2]) <= box[2] and max(line[0], line[2]) >= box[0]
    return bool(across and min(line[1], line[3]) <= box[3] and max(line[1], line[3]) >= box[1])


@kernel
def is_crossed(line: Real, walls: Real, boxes: Real, districts: Real) -> bool:
    for district in range(len(districts)):
        if not _overlaps(line, districts[district]):
            continue
        for box in range(FAN * district, min(FAN * (district + 1), len(boxes))):
            if not _overlaps(line, boxes[box]):
                continue
            for index in range(FAN * box, min(FAN * (box + 1), len(walls))):
                wall = walls[index]
                # Touching a corner counts, or a line through two corners would pass unhindered.
                if (
                    _side(wall, line[0], line[1]) * _side(wall, line[2], line[3]) < 0
                    and _side(line, wall[0], wall[1]) * _side(line, wall[2], wall[3]) <= 0
                ):
                    return True
    return False


@kernel
def _crossed(lines: Real, walls: Real, boxes: Real, districts: Real) -> Bools:
    crossed = np.empty(len(lines), np.bool_)
    for pair in range(len(lines)):
        crossed[pair] = is_crossed(lines[pair], walls, boxes, districts)
    return crossed
