"""Tracks that grow step by step as a run goes, and keep only their last few steps."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from emulator.common.arrays import Ints, Real, lengthened
from emulator.common.units import NS_PER_S
from emulator.mobility.traces.motion import GLIDE_M, Tolerance, furthest_m
from emulator.mobility.tracks import FOREVER_NS, Poses, Stretch, Tracks
from emulator.mobility.vehicle_types import VehicleType


class Step(NamedTuple):
    """The N nodes that are there at one step."""

    names: Sequence[str]
    xy: Real  # (N, 2), m
    heading: Real  # (N,), in radians from the x axis
    speed_mps: Real  # (N,)
    vehicle_types: Mapping[str, VehicleType]  # of those that were not there in the step before


class GrowingTracks(Tracks):
    """Step k is at time k x `step_ns`. Between two steps a node moves in a straight line."""

    def __init__(
        self, first: Step, step_ns: int, memory_ns: int, bounds: Real, usual_mps: Real
    ) -> None:
        """memory_ns: how far back poses are asked for. bounds: (2, 2), the corners of the map.

        usual_mps: speeds that stand for those to come.
        """
        self.step_ns, self._bounds, self._usual_mps = step_ns, bounds, usual_mps
        self._kept = min(memory_ns // step_ns, 100) + 3
        self.names, self.vehicle_types, self.known_ns = [], [], -step_ns
        self.enter_ns, self.last_ns = np.zeros((2, 0), np.int64)
        self._nodes: dict[str, int] = {}  # of the newest step
        # Each node has `_kept` rows, which its steps take in turn.
        self._rows = Poses(np.zeros((0, 2)), np.zeros((0, 2)), *np.zeros((3, 0)))
        self._glide = np.zeros((0, 2))
        self.add(first)

    def add(self, step: Step) -> tuple[list[int], list[int]]:
        """The next step. Returns the nodes that enter with it, and those that are gone by it."""
        before, known = self._nodes, len(self.names)
        self._enter([name for name in step.names if name not in before], step.vehicle_types)
        new = dict(zip(self.names[known:], range(known, len(self.names)), strict=True))
        self._nodes = {name: before[name] if name in before else new[name] for name in step.names}
        gone = [node for name, node in before.items() if name not in self._nodes]
        self.last_ns[gone] = self.known_ns
        self.known_ns += self.step_ns

        nodes = np.fromiter(self._nodes.values(), np.int64, len(self._nodes))
        number, stays = self.known_ns // self.step_ns, nodes < known
        course = np.column_stack([np.cos(step.heading), np.sin(step.heading)])
        still = np.zeros((2, len(nodes)))
        reached = Poses(step.xy, step.speed_mps[:, None] * course, step.heading.copy(), *still)
        reached.heading[stays], reached.odometer[stays] = self._join(
            self._row(nodes[stays], number - 1), reached.take(stays.nonzero()[0])
        )
        rows = self._row(nodes, number)
        for column, values in zip(self._rows, reached, strict=True):
            column[rows] = values
        self._glide[rows] = 0
        return list(new.values()), gone

    def remove(self, name: str, time_ns: int) -> int:
        """A node of the newest step leaves at this time, or as it enters. Returns which it is."""
        node = self._nodes.pop(name)
        self.last_ns[node] = max(time_ns, self.enter_ns[node])
        return node

    def _enter(self, names: list[str], types: Mapping[str, VehicleType]) -> None:
        if not names:
            return
        self.names += names
        self.vehicle_types += [types[name] for name in names]
        self.enter_ns = np.append(self.enter_ns, [self.known_ns + self.step_ns] * len(names))
        self.last_ns = np.append(self.last_ns, [FOREVER_NS] * len(names))
        rows = len(self.names) * self._kept
        self._rows = Poses._make(lengthened(column, rows) for column in self._rows)
        self._glide = lengthened(self._glide, rows)

    def _join(self, rows: Ints, end: Poses) -> tuple[Real, Real]:
        """Set the rates that lead from these rows to `end`. Returns the headings and odometers."""
        start, seconds = self._rows.take(rows), self.step_ns / NS_PER_S
        move = end.xy - start.xy
        length_m, top_mps = np.hypot(*move.T), np.maximum(start.speed, end.speed)
        # As in a trace, a change of lane or a teleport moves a node, and is no part of its speed.
        is_driven = length_m <= furthest_m(top_mps, seconds, Tolerance.noise_m)
        velocity = np.where(is_driven[:, None], move / seconds, start.velocity)
        rest = move - velocity * seconds
        turn = (end.heading - start.heading + np.pi) % (2 * np.pi) - np.pi
        self._rows.velocity[rows], self._rows.turn_rate[rows] = velocity, turn / seconds
        self._glide[rows] = np.where(np.hypot(*rest.T)[:, None] <= GLIDE_M, rest / seconds, 0)
        return start.heading + turn, start.odometer + np.hypot(*velocity.T) * seconds

    def _row(self, nodes: Ints, step: int | Ints) -> Ints:
        return nodes * self._kept + step % self._kept

    def stretch(self, nodes: Ints, time_ns: int | Ints) -> Stretch:
        newest_ns = np.minimum(self.last_ns[nodes], self.known_ns)
        oldest_ns = np.maximum(self.enter_ns[nodes], newest_ns - (self._kept - 1) * self.step_ns)
        step = np.minimum(np.maximum(time_ns, oldest_ns), newest_ns) // self.step_ns
        rows, start_ns = self._row(nodes, step), step * self.step_ns
        start, glide = self._rows.take(rows), self._glide[rows]
        # The rates of the newest step are replaced when the next one comes.
        end_ns = np.minimum(start_ns + self.step_ns, self.known_ns)
        return Stretch(start, start_ns, end_ns, start.speed, glide if glide.any() else None)

    def extent(self) -> tuple[Real, Real]:
        return self._bounds[0], self._bounds[1]

    def speed_percentile(self, percent: float) -> float:
        return float(np.percentile(self._usual_mps, percent))
