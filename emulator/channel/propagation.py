"""From geometry and a scattered part to a channel matrix: the physics that everyone knows."""

import math
from collections.abc import Sized
from dataclasses import dataclass

import numpy as np

from emulator.channel.conditions import NLOS, Conditions
from emulator.channel.path_loss import PowerLaw
from emulator.common.arrays import Complex, Ints, Real
from emulator.compiled.jit import MATRIX, kernel, size_token
from emulator.compiled.lane_maths import phasor
from emulator.compiled.lane_views import as_lanes, as_numbers, scratch
from emulator.compiled.lanes import WIDTH, sqrt
from emulator.mobility.fleet import Fleet
from emulator.mobility.tracks import Poses


@dataclass(frozen=True)
class Propagation:
    """H = sqrt(budget * gain(d)) (sqrt(K / (K + 1)) LOS + sqrt(1 / (K + 1)) scatter)."""

    path_loss: PowerLaw
    nlos_path_loss: PowerLaw
    fleet: Fleet
    wavelength_m: float
    min_distance_m: float

    @property
    def antennas(self) -> int:
        """M. The rows and columns of antennas that a node lacks are zero."""
        return self.fleet.most_antennas

    def mean_snr(self, distance_m: Real, conditions: Conditions, senders: Ints) -> Real:
        """At one antenna from one antenna, at each sender's full power."""
        return (
            self.fleet.link_budget[senders]
            * self.path_gain(distance_m, conditions)
            * conditions.gain
        )

    def path_gain(self, distance_m: Real, conditions: Conditions) -> Real:
        """By the distance and the state alone."""
        distance_m = np.maximum(distance_m, self.min_distance_m)
        gain, hidden = self.path_loss.gain(distance_m), conditions.state == NLOS
        if np.count_nonzero(hidden):
            gain[hidden] = self.nlos_path_loss.gain(distance_m[hidden])
        return gain

    def combine(
        self,
        nodes: Ints,
        poses: Poses,
        tx: Ints,
        rx: Ints,
        conditions: Conditions,
        scatter: Complex,
        rho: Real | None = None,
    ) -> tuple[Complex, Real]:
        """The channels (P, M, M) between rows `tx` and `rx` of `nodes`, and their scattered power.

        scatter: (P, M * M). It is shrunk by `rho` or, with none, overwritten by the channels.
        """
        distance = self.fleet.distance_m(nodes, poses, tx, rx)
        scattered_power = self.mean_snr(distance, conditions, nodes[tx]) / (conditions.rice_k + 1)
        amplitude, channel = np.sqrt(scattered_power), scatter
        if rho is not None:
            amplitude, channel = amplitude * rho, np.empty_like(scatter)
        direct_power = scattered_power * conditions.rice_k
        geometry = (poses.xy, poses.heading, tx, rx, distance, self.wavelength_m)
        _combine_parts(
            channel, scatter, amplitude, direct_power, *geometry, size_token(self.antennas)
        )
        channel = channel.reshape(-1, self.antennas, self.antennas)
        if self.fleet.unlike_antennas:
            has_antenna = self.fleet.has_antenna(nodes)
            channel *= has_antenna[rx, :, None] & has_antenna[tx, None, :]
        return channel, scattered_power


@kernel
def _combine_parts(
    channel: Complex,
    scatter: Complex,
    amplitude: Real,
    direct_power: Real,
    xy: Real,
    heading: Real,
    tx: Ints,
    rx: Ints,
    distance: Real,
    wavelength_m: float,
    size: Sized,
) -> None:
    """Arrays are half-wavelength lines across the vehicles."""
    m, facing = len(size), np.empty(len(heading), np.complex128)
    for node in range(len(heading)):
        facing[node] = complex(math.cos(heading[node]), -math.sin(heading[node]))
    # In turns: the delay, and the steps from antenna to antenna. Then as phasors.
    angles, direct = as_lanes(scratch(2)), scratch(MATRIX)
    stale = True  # whether `direct` holds anything but zeros
    for first in range(0, len(channel), WIDTH):
        count, in_sight = min(WIDTH, len(channel) - first), False
        for lane in range(WIDTH):
            pair = first + min(lane, count - 1)
            start, end, numbers = tx[pair], rx[pair], as_numbers(angles) + lane
            way = complex(xy[end, 0] - xy[start, 0], xy[end, 1] - xy[start, 1])
            way = way * (0.5 / distance[pair]) if distance[pair] else 0.5 + 0j
            numbers[0], numbers[WIDTH] = distance[pair], (way * facing[start]).imag
            numbers[2 * WIDTH], numbers[3 * WIDTH] = -(way * facing[end]).imag, direct_power[pair]
            in_sight |= direct_power[pair] > 0
        if in_sight or stale:
            stale = in_sight
            leaving, arriving = phasor(angles[1]), phasor(angles[2])
            direct[0] = sqrt(angles[3]) * phasor(-angles[0] / wavelength_m)
            for n in range(1, m * m):
                direct[n] = direct[n - 1] * leaving if n < m else direct[n - m] * arriving
        for lane in range(count):
            row, factor = 2 * m * m * (first + lane), amplitude[first + lane]
            source, target = as_numbers(scatter) + row, as_numbers(channel) + row
            for n in range(2 * m * m):
                target[n] = factor * source[n] + as_numbers(direct)[n * WIDTH + lane]
