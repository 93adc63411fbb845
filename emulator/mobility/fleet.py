"""Each node's type, and so its antennas, power and height."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from emulator.common.arrays import Bools, Ints, Real
from emulator.common.streams import chance
from emulator.mobility.tracks import Poses, Tracks
from emulator.mobility.vehicle_types import UNKNOWN, VehicleType


class NodeType(NamedTuple):
    name: str
    antennas: int
    power_mw: float
    link_budget: float  # that power over the noise
    height_m: float
    has_own_height: bool = False
    is_fixed: bool = False
    patterns: Sequence[str] = ()
    share: float | None = None

    def matches(self, vehicle_type: VehicleType) -> bool:
        return any(map(vehicle_type.matches, self.patterns))


class Fleet:
    """Tracks may grow, and this grows with them."""

    def __init__(
        self, seed: int, tracks: Tracks, types: Sequence[NodeType], fixed: Mapping[str, int]
    ) -> None:
        """types: the first is that of all other nodes. fixed: by id, a place among the types."""
        self._seed, self._tracks, self.types, self._fixed = seed, tracks, types, fixed
        self._places: Ints = np.zeros(0, np.int64)
        self._columns: dict[str, Any] = {}
        self.most_antennas = max(own.antennas for own in types)
        # Whether the nodes differ in these ways. Mostly they do not, which saves time.
        self.unlike_antennas = len({own.antennas for own in types}) > 1
        self.unlike_powers = len({own.link_budget for own in types}) > 1
        self.unlike_heights = len({own.height_m for own in types}) > 1

    @property
    def places(self) -> Ints:
        """Of each node's type, in `types`."""
        if (known := len(self._places)) < len(self._tracks):
            new = [self._place_of(node) for node in range(known, len(self._tracks))]
            self._places, self._columns = np.append(self._places, new), {}
        return self._places

    def type_of(self, node: int) -> NodeType:
        return self.types[int(self.places[node])]

    @property
    def antennas(self) -> Ints:
        return np.asarray(self._each("antennas"))

    @property
    def power_mw(self) -> Real:
        return np.asarray(self._each("power_mw"))

    @property
    def link_budget(self) -> Real:
        return np.asarray(self._each("link_budget"))

    @property
    def height_m(self) -> Real:
        return np.asarray(self._each("height_m"))

    @property
    def is_fixed(self) -> Bools:
        return np.asarray(self._each("is_fixed"))

    def has_antenna(self, nodes: Ints) -> Bools:
        """(N, M), where M is the most that any node has."""
        return np.arange(self.most_antennas) < self.antennas[nodes, None]

    def distance_m(self, nodes: Ints, poses: Poses, tx: Ints, rx: Ints) -> Real:
        """From antenna to antenna, between rows `tx` and `rx` of `nodes` at `poses`."""
        ground_m = poses.distance(tx, rx)
        if not self.unlike_heights:
            return ground_m
        height_m = self.height_m[nodes]
        return np.hypot(ground_m, height_m[tx] - height_m[rx])

    def _each(self, field: str) -> Any:
        places = self.places
        if field not in self._columns:
            self._columns[field] = np.array([getattr(own, field) for own in self.types])[places]
        return self._columns[field]

    def _place_of(self, node: int) -> int:
        """A pattern comes before a share, and an earlier type before a later one."""
        name, kind = self._tracks.names[node], self._tracks.vehicle_types[node]
        if name in self._fixed or len(self.types) == 1:
            return self._fixed.get(name, 0)
        for place, own in enumerate(self.types):
            if own.matches(kind):
                return place
        draw = chance(self._seed, f"type/{name}")
        for place, own in enumerate(self.types):
            draw -= own.share or 0
            # A type that has both takes its share only where the pattern has nothing to go by.
            if own.share and draw < 0:
                return place if kind == UNKNOWN or not own.patterns else 0
        return 0
