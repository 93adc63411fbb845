"""Which vehicles have a radio, and the fixed nodes that stand beside them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from emulator.common.arrays import Ints, Real
from emulator.common.errors import InputError
from emulator.common.streams import chance
from emulator.mobility.tracks import FOREVER_NS, Movement, Poses, Stretch, Tracks
from emulator.mobility.vehicle_types import UNKNOWN


@dataclass(frozen=True)
class Equipment:
    seed: int = 0
    share: float = 1.0  # the penetration rate
    always: frozenset[str] = frozenset()  # vehicles that have a radio at any rate
    fixed: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def has_radio(self, vehicle: str) -> bool:
        """By its name alone, so that a higher rate only adds vehicles, live or not."""
        if vehicle in self.fixed:
            raise InputError(
                f"'{vehicle}' is the id of both a vehicle and a fixed node. Give the fixed node's "
                "type another name, or its file other ids."
            )
        if self.share == 1 or vehicle in self.always:
            return True
        return chance(self.seed, f"equipped/{vehicle}") < self.share

    def no_radio_error(self) -> InputError:
        return InputError(
            f"with mobility.equipped = {self.share:g} and seed {self.seed}, no vehicle of this run "
            "has a radio. Raise it, or name a vehicle in network.source."
        )

    def fitted_to(self, movement: Movement) -> Movement:
        """The movement of the nodes alone. Not for tracks that grow."""
        if self.share == 1 and not self.fixed:
            return movement
        traffic = movement.tracks
        vehicles = [n for n, name in enumerate(traffic.names) if self.has_radio(name)]
        if not (vehicles or self.fixed):
            raise self.no_radio_error()
        has_centre = movement.centre in vehicles
        return replace(
            movement,
            tracks=EquippedTracks(traffic, np.array(vehicles, np.int64), self.fixed),
            centre=len(self.fixed) + vehicles.index(movement.centre or 0) if has_centre else None,
            stay_ns={**dict.fromkeys(traffic.names, 0), **movement.stay_ns},
            company_ns=None if self.fixed else movement.company_ns,
        )


class EquippedTracks(Tracks):
    """The fixed nodes, and after them some of the traffic's vehicles."""

    def __init__(
        self, traffic: Tracks, vehicles: Ints, fixed: Mapping[str, tuple[float, float]]
    ) -> None:
        self._traffic, count = traffic, len(fixed)
        self._fixed_xy = np.array(list(fixed.values()), float).reshape(-1, 2)
        self._vehicle = np.concatenate([np.zeros(count, np.int64), vehicles])  # of each node
        self.names = [*fixed, *(traffic.names[n] for n in vehicles)]
        self.vehicle_types = [UNKNOWN] * count + [traffic.vehicle_types[n] for n in vehicles]
        self.enter_ns = np.concatenate([np.zeros(count, np.int64), traffic.enter_ns[vehicles]])
        self.last_ns = np.concatenate([np.full(count, FOREVER_NS), traffic.last_ns[vehicles]])
        self.static = traffic.static

    def stretch(self, nodes: Ints, time_ns: int | Ints) -> Stretch:
        stretch = self._traffic.stretch(self._vehicle[nodes], time_ns)
        rows = np.flatnonzero(nodes < len(self._fixed_xy))
        if len(rows):
            start: Poses = stretch.start
            for values in (*start, stretch.start_ns, stretch.speed, stretch.glide):
                if values is not None:
                    values[rows] = 0
            start.xy[rows], stretch.end_ns[rows] = self._fixed_xy[nodes[rows]], FOREVER_NS
        return stretch

    def extent(self) -> tuple[Real, Real]:
        """Of the whole traffic, and not of the fixed nodes."""
        return self._traffic.extent()

    def speed_percentile(self, percent: float) -> float:
        return self._traffic.speed_percentile(percent)
