"""A straight multi-lane highway, with drivers who follow the Intelligent Driver Model.

The network is the stretch of road around vehicle "0", and it travels with that vehicle. Each lane
is closed into a ring: a vehicle that drops out at one end of the stretch is replaced by a new one
at the other. So the number of vehicles is constant, and a long run is like a short one.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from emulator.common.arrays import Ints, Real
from emulator.common.errors import InputError
from emulator.common.units import NS_PER_S, ceil_div
from emulator.mobility.tracks import Movement, RecordedTracks, Track

VEHICLE_LENGTH_M = 5.0
JAM_GAP_M = 2.0
ACCELERATION_MPS2 = 1.0
BRAKING_MPS2 = 1.5
STEP_NS = 250_000_000
SETTLING_STEPS = 80  # driven before the run starts, so that it does not open with hard braking


def idm_acceleration(
    speed: Real, desired: Real, gap: Real, closing: Real, headway_s: float
) -> Real:
    """a (1 - (v / v0)^4 - (s* / s)^2), with s* = s0 + v T + v dv / (2 sqrt(a b)).

    gap: s, from bumper to bumper. closing: dv, the speed at which the gap shrinks.
    """
    braking = speed * closing / (2 * math.sqrt(ACCELERATION_MPS2 * BRAKING_MPS2))
    wanted_gap = JAM_GAP_M + np.maximum(0, speed * headway_s + braking)
    return ACCELERATION_MPS2 * (1 - (speed / desired) ** 4 - (wanted_gap / gap) ** 2)


@dataclass(frozen=True)
class Highway:
    nodes: int
    length_m: float
    lanes: int  # in each direction
    directions: int
    lane_width_m: float
    speed_mps: float
    speed_spread: float
    headway_s: float
    rng: np.random.Generator

    def movement(self, span_ns: int) -> Movement:
        # Vehicles are dealt out over the lanes, starting in the middle lane of the first direction.
        road_lane = (np.arange(self.nodes) + self.lanes // 2) % (self.lanes * self.directions)
        sign = np.where(road_lane < self.lanes, 1, -1)
        lane = road_lane % self.lanes  # 0 is next to the median
        x = sign * self._drive(road_lane, lane, span_ns // STEP_NS + 2)
        y = -sign * (lane + 0.5) * self.lane_width_m
        return Movement(RecordedTracks(self._cut_into_stays(x - x[0, 0], y)), centre=0)

    def _drive(self, road_lane: Ints, lane: Ints, samples: int) -> Real:
        """Each vehicle's distance along its lane at each step: (samples, N)."""
        along, leader, wrap = self._place(road_lane)
        # Lanes nearer the median are faster, and drivers in a lane differ too.
        place = (lane + self.rng.uniform(size=self.nodes)) / self.lanes
        desired = self.speed_mps * (1 + self.speed_spread * (1 - 2 * place))
        offset = wrap - VEHICLE_LENGTH_M
        speed = np.minimum(desired, (along[leader] - along + offset - JAM_GAP_M) / self.headway_s)
        history = np.empty((samples, self.nodes))
        seconds = STEP_NS / NS_PER_S
        for step in range(-SETTLING_STEPS, samples):
            if step >= 0:
                history[step] = along
            gap = along[leader] - along + offset
            change = idm_acceleration(speed, desired, gap, speed - speed[leader], self.headway_s)
            new_speed = np.maximum(0, speed + change * seconds)
            along, speed = along + (speed + new_speed) / 2 * seconds, new_speed
        return history

    def _place(self, road_lane: Ints) -> tuple[Real, Ints, Real]:
        """Random positions, each vehicle's leader, and the ring's length where it closes."""
        along, wrap = np.empty(self.nodes), np.zeros(self.nodes)
        leader = np.empty(self.nodes, dtype=np.int64)
        spacing = VEHICLE_LENGTH_M + JAM_GAP_M
        for index in np.unique(road_lane):
            members = np.flatnonzero(road_lane == index)
            room = self.length_m - len(members) * spacing
            if room <= 0:
                raise InputError(
                    f"mobility.nodes = {self.nodes} vehicles do not fit on mobility.length_m = "
                    f"{self.length_m:g}. Make the road longer than {len(members) * spacing:g} m."
                )
            # Gaps of unequal length, but seldom the bumper to bumper of a Poisson process.
            gaps = spacing + room * self.rng.dirichlet(np.full(len(members), 4.0))
            along[members] = self.rng.uniform(0, self.length_m) + np.cumsum(gaps)
            leader[members], wrap[members[-1]] = np.roll(members, -1), self.length_m
        return along, leader, wrap

    def _cut_into_stays(self, x: Real, y: Real) -> list[Track]:
        time_ns = np.arange(len(x)) * STEP_NS
        phase = (x - x[:, :1]) / self.length_m + 0.5  # a whole number at either end of the stretch
        lap = np.floor(phase)
        stays = []
        for vehicle in range(self.nodes):
            laps, edges = lap[:, vehicle], [0]
            for step in np.flatnonzero(np.diff(laps)):
                start, end = phase[step : step + 2, vehicle]
                share = (max(laps[step], laps[step + 1]) - start) / (end - start)
                edges.append(int(time_ns[step]) + min(STEP_NS, math.floor(share * STEP_NS) + 1))
            for enter, leave in pairwise([*edges, int(time_ns[-1]) + 1]):
                first, last = ceil_div(enter, STEP_NS), ceil_div(leave, STEP_NS)
                times = np.unique([enter, *time_ns[first:last], leave - 1])
                near = slice(max(first - 1, 0), last + 1)
                xs = np.interp(times, time_ns[near], x[near, vehicle]) - laps[first] * self.length_m
                stays.append((times, np.column_stack([xs, np.full(len(xs), y[vehicle])])))
        stays.sort(key=lambda stay: stay[0][0])
        return [Track(str(number), times, xy) for number, (times, xy) in enumerate(stays)]
