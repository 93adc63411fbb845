"""What a sounding finds, and the belief that it gives when it is old."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.channel.fading import Fading
from emulator.channel.propagation import Propagation
from emulator.common.arrays import Complex, Ints, Real
from emulator.common.units import NS_PER_S
from emulator.mobility.tracks import Poses
from emulator.phy.belief import Belief


@dataclass(frozen=True, eq=False)
class Sounding:
    """One round of pilots. It holds nothing of any later moment."""

    frame: int  # the frame that it was made for
    time_ns: int
    nodes: Ints  # in rising order
    poses: Poses
    measure: Callable[[Ints, Ints], Complex]  # (tx, rx) -> the scattered part that rx heard


class Report(NamedTuple):
    """A node's share of a sounding: its own pose, and the channels on which it receives."""

    node: int
    sounding: Sounding


class Forecast:
    """Beliefs about one frame, from the reports of one sounding.

    Positions are carried forward from the reported velocities. They give the path loss and the
    line-of-sight part; the reported scatter is shrunk by its correlation rho with the truth.
    """

    def __init__(
        self, sounding: Sounding, frame: int, propagation: Propagation, fading: Fading
    ) -> None:
        self.sounding, self.frame = sounding, frame
        self._propagation, self._fading = propagation, fading
        self._measured: dict[bytes, Complex] = {}

    def correlation(self, time_ns: int | Ints, tx: Ints, rx: Ints) -> Real:
        """Rho for each pair, at one time or at a time for each."""
        speed, rows = self.sounding.poses.speed, self.sounding.nodes.searchsorted
        age_s = (time_ns - self.sounding.time_ns) / NS_PER_S
        same_frame = np.full(len(tx), self.sounding.frame == self.frame)
        return self._fading.correlation(
            speed[rows(tx)] * age_s, speed[rows(rx)] * age_s, same_frame
        )

    def belief(self, time_ns: int, tx: Ints, rx: Ints) -> Belief:
        sounding, rows = self.sounding, self.sounding.nodes.searchsorted
        asked = tx.tobytes() + rx.tobytes()  # every slot asks for the same pairs
        if asked not in self._measured:
            self._measured[asked] = sounding.measure(tx, rx)
        rho = self.correlation(time_ns, tx, rx)
        age_s = (time_ns - sounding.time_ns) / NS_PER_S
        poses = sounding.poses.after(np.full(len(sounding.nodes), age_s))
        scatter = rho[:, None] * self._measured[asked]
        mean, scattered_power = self._propagation.combine(poses, rows(tx), rows(rx), scatter)
        return Belief(mean, scattered_power * (1 - rho**2))
