"""Who counts as a receiver. The measures can leave out a warm-up, and the road's ends."""

import numpy as np

from emulator.channel.truth import Snapshot
from emulator.common.arrays import Bools, long_axis
from emulator.common.units import s_to_ns
from emulator.scenario.common_keys import Measures


class Counting:
    def __init__(self, keys: Measures) -> None:
        self._margin_m, self._area_m = keys.margin_m, keys.area_m
        self.from_ns = s_to_ns(keys.warm_up_s)
        self.is_everywhere = not (keys.margin_m or keys.area_m)

    def of(self, now: Snapshot) -> Bools:
        """For each of its nodes."""
        return self.by_place(now) & (now.time_ns >= self.from_ns)

    def by_place(self, now: Snapshot) -> Bools:
        xy, counted = now.poses.xy, np.ones(len(now.nodes), bool)
        if self._area_m:
            corners = np.reshape(self._area_m, (2, 2))
            counted &= ((corners.min(axis=0) <= xy) & (xy <= corners.max(axis=0))).all(axis=1)
        if self._margin_m and len(vehicles := xy[~now.fleet.is_fixed[now.nodes]]):
            way = long_axis(vehicles)
            along_m, ends_m = xy @ way, vehicles @ way
            counted &= along_m >= ends_m.min() + self._margin_m - 1e-6
            counted &= along_m <= ends_m.max() - self._margin_m + 1e-6
        return counted
