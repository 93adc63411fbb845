"""From geometry and a scattered part to a channel matrix: the physics that everyone knows."""

from dataclasses import dataclass

import numpy as np

from emulator.channel.conditions import NLOS, Conditions
from emulator.channel.path_loss import PathLoss
from emulator.common.arrays import Complex, Ints, Real
from emulator.mobility.tracks import Poses


@dataclass(frozen=True)
class Propagation:
    """H = sqrt(budget * gain(d)) (sqrt(K / (K + 1)) LOS + sqrt(1 / (K + 1)) scatter)."""

    path_loss: PathLoss
    nlos_path_loss: PathLoss
    antennas: int
    wavelength_m: float
    min_distance_m: float
    link_budget: float  # maximum power over noise

    def mean_snr(self, distance_m: Real, conditions: Conditions) -> Real:
        """At one antenna from one antenna, at full power."""
        distance_m = np.maximum(distance_m, self.min_distance_m)
        gain, hidden = self.path_loss.gain(distance_m), conditions.state == NLOS
        if hidden.any():
            gain[hidden] = self.nlos_path_loss.gain(distance_m[hidden])
        return self.link_budget * gain * conditions.gain

    def combine(
        self, poses: Poses, tx: Ints, rx: Ints, conditions: Conditions, scatter: Complex
    ) -> tuple[Complex, Real]:
        """The channels (P, M, M) between rows `tx` and `rx` of `poses`, and their scattered power.

        scatter: (P, M * M).
        """
        offset = poses.offset(tx, rx)
        distance = np.abs(offset)
        scattered_power = self.mean_snr(distance, conditions) / (conditions.rice_k + 1)
        amplitude = np.sqrt(scattered_power)
        channel = (amplitude[:, None] * scatter).reshape(-1, self.antennas, self.antennas)
        if conditions.rice_k.any():
            bearing = np.angle(offset)
            delay = np.exp(-2j * np.pi * distance / self.wavelength_m)
            leaving = self._steering(bearing - poses.heading[tx])
            arriving = self._steering(bearing + np.pi - poses.heading[rx])
            arriving *= (np.sqrt(conditions.rice_k) * amplitude * delay)[:, None]
            channel += arriving[:, :, None] * leaving[:, None, :]
        return channel, scattered_power

    def _steering(self, angle: Real) -> Complex:
        """A half-wavelength linear array across the vehicle; the angle is from straight ahead."""
        return np.vander(np.exp(1j * np.pi * np.sin(angle)), self.antennas, increasing=True)
