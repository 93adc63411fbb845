"""The commands of `node.vehicle`, carried out step by step. This runs in SUMO's process.

None changes a vehicle's type, by which its driver plans. Whatever else is set is put back.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

_KEEPS_SAFE_SPEED, _KEEPS_DECEL, _STOPS_AT_RED = 1, 4, 16  # bits of SUMO's speed mode
_NO_LANE_CHANGES = 0
_DEFAULT_ROUTING = 0  # the only mode that heeds a vehicle's own travel times
_REROUTING_PERIOD = "device.rerouting.period"
_TELEPORT_OPTIONS = ("", ".highways", ".disconnected", ".bidi")
_TRUE = ("1", "true", "yes", "on", "x", "t")
_LONG_S = 1e9  # of a stop, and of the drive along an edge to avoid
_ROUNDING = 1e-6


@dataclass
class _SpeedOrder:
    speed_mps: float
    decel_mps2: float | None = None  # while it brakes
    emergency_mps2: float = 0.0  # what the driver needs, if that is more than the type's `decel`
    speed_before_mps: float = 0.0  # the last step
    own_lane_changes: int | None = None  # its mode, while it stands
    has_stop: bool = False  # of ours


@dataclass
class _Avoidance:
    edges: list[str]
    own_period: str | None  # of its rerouting device
    route: str  # SUMO's name for it


class Driving:
    def __init__(self, sumo: Any) -> None:
        self._sumo, self._vehicle, self._simulation = sumo, sumo.vehicle, sumo.simulation
        self._orders: dict[str, _SpeedOrder] = {}
        self._avoiding: dict[str, _Avoidance] = {}
        self._own_modes: dict[str, int] = {}  # of those whose speed is forced in this step

    def start(self) -> None:
        self._step_s = self._simulation.getDeltaT()
        self.is_mesoscopic = self._simulation.getOption("mesosim").lower() in _TRUE
        waits_s = (
            _seconds(self._simulation.getOption(f"time-to-teleport{kind}"))
            for kind in _TELEPORT_OPTIONS
        )
        self._teleport_s = min((wait_s for wait_s in waits_s if wait_s > 0), default=math.inf)

    def brake(self, name: str, decel_mps2: float) -> None:
        self._order(name, _SpeedOrder(0.0, decel_mps2))

    def set_speed(self, name: str, speed_mps: float) -> None:
        self._order(name, _SpeedOrder(speed_mps))
        self._vehicle.setSpeed(name, speed_mps)

    def release(self, name: str) -> None:
        self.let_go(name)
        self._vehicle.setSpeed(name, -1)

    def reroute(self, name: str, edges: list[str]) -> bool:
        """If there is no such way, nothing changes."""
        if not self._route_around(name, edges):
            return False
        self._stop_avoiding(name)
        if edges:
            period = None
            if self._vehicle.getParameter(name, "has.rerouting.device") == "true":
                period = self._vehicle.getParameter(name, _REROUTING_PERIOD)
                self._vehicle.setParameter(name, _REROUTING_PERIOD, "0")
            self._avoiding[name] = _Avoidance(edges, period, self._vehicle.getRouteID(name))
        return True

    def let_go(self, name: str) -> None:
        """Undo all that kept it to its last order of speed."""
        if not (order := self._orders.pop(name, None)):
            return
        if order.own_lane_changes is not None:
            self._vehicle.setLaneChangeMode(name, order.own_lane_changes)
        stops = self._vehicle.getStops(name, 1) if order.has_stop else ()
        if stops and stops[0].duration > _LONG_S / 2:  # else the user's code has ended ours
            self._vehicle.replaceStop(name, 0, "")

    def forget(self, name: str) -> None:
        for notes in (self._orders, self._avoiding, self._own_modes):
            notes.pop(name, None)

    def before_step(self) -> None:
        for name, order in self._orders.items():
            speed = self._vehicle.getSpeed(name)
            if speed == 0 == order.speed_mps:
                self._stand(name, order)
            elif speed >= 0:  # else it is being teleported
                self._drive(name, order, speed)
        for name, avoidance in list(self._avoiding.items()):
            if self._vehicle.getRouteID(name) != avoidance.route:  # by the user's own code
                if self._would_take(name, avoidance.edges):
                    self._stop_avoiding(name)
                avoidance.route = self._vehicle.getRouteID(name)

    def after_step(self, ended: Iterable[str], teleported: Collection[str]) -> list[str]:
        """Returns what could not be done as it was commanded."""
        failures = [
            f"SUMO has teleported '{name}', which was told to stop. Its options time-to-teleport "
            "and collision.action decide that."
            for name in teleported
            if name in self._orders and self._orders[name].speed_mps == 0
        ]
        for name in ended:
            self.forget(name)
        while self._own_modes:
            name, mode = self._own_modes.popitem()
            self._vehicle.setSpeedMode(name, mode)
            self._vehicle.setSpeed(name, self._orders[name].speed_mps)
        for name, avoidance in list(self._avoiding.items()):
            if self._vehicle.getRouteID(name) == avoidance.route:
                continue
            if self._would_take(name, avoidance.edges) and not self.reroute(name, avoidance.edges):
                failures.append(f"SUMO has rerouted '{name}' over an edge that it was to avoid.")
                self._stop_avoiding(name)
            avoidance.route = self._vehicle.getRouteID(name)
        return failures

    def _order(self, name: str, order: _SpeedOrder) -> None:
        self.let_go(name)
        self._orders[name] = order

    def _drive(self, name: str, order: _SpeedOrder, speed: float) -> None:
        """SUMO slows a commanded vehicle by at most its type's `decel`, even in an emergency. Where
        more is needed, that limit is lifted for one step, and the speed is worked out here."""
        vehicle, own_decel = self._vehicle, self._vehicle.getDecel(name)
        if self._driver_looks(name):
            order.emergency_mps2 = self._needed_decel(name, speed, order.speed_before_mps)
        order.speed_before_mps = speed
        decel = max(order.decel_mps2 or 0.0, order.emergency_mps2)
        if decel > own_decel + _ROUNDING:
            self._own_modes[name] = mode = vehicle.getSpeedMode(name)
            vehicle.setSpeedMode(name, mode & ~(_KEEPS_SAFE_SPEED | _KEEPS_DECEL))
            vehicle.setSpeed(name, max(0.0, speed - decel * self._step_s))
        elif order.decel_mps2:
            vehicle.setSpeed(name, max(0.0, speed - order.decel_mps2 * self._step_s))

    def _driver_looks(self, name: str) -> bool:
        since_s = self._simulation.getTime() - self._vehicle.getLastActionTime(name)
        return bool(since_s >= self._vehicle.getActionStepLength(name) - _ROUNDING)

    def _needed_decel(self, name: str, speed: float, speed_before: float) -> float:
        """By the driver's own model, up to the type's `emergencyDecel`."""
        vehicle, mode = self._vehicle, self._vehicle.getSpeedMode(name)
        if not mode & _KEEPS_SAFE_SPEED:
            return 0.0
        slowing = [0.0]
        leader, gap_m = vehicle.getLeader(name, 0) or ("", 0)
        if leader:
            ahead = (vehicle.getSpeed(leader), vehicle.getApparentDecel(leader), leader)
            slowing.append(speed - vehicle.getFollowSpeed(name, speed, gap_m, *ahead))
        for _, _, distance_m, state in vehicle.getNextTLS(name)[:1]:
            if state in "ru" and mode & _STOPS_AT_RED:
                slowing.append(speed - vehicle.getStopSpeed(name, speed, distance_m))
        # Any other danger shows a step later, as the speed that the driver would have had.
        if (wanted := vehicle.getSpeedWithoutTraCI(name)) < speed - _ROUNDING:
            slowing.append(speed_before - wanted)
        return float(min(max(slowing) / self._step_s, vehicle.getEmergencyDecel(name)))

    def _stand(self, name: str, order: _SpeedOrder) -> None:
        """A vehicle that stands would change lanes, and be teleported unless it is at a stop."""
        vehicle = self._vehicle
        if order.own_lane_changes is None:
            order.own_lane_changes = vehicle.getLaneChangeMode(name)
            vehicle.setLaneChangeMode(name, _NO_LANE_CHANGES)
            vehicle.setSpeed(name, 0)
        is_due = vehicle.getWaitingTime(name) + 2 * self._step_s >= self._teleport_s
        if is_due and not order.has_stop:
            place = vehicle.getRoadID(name), vehicle.getLanePosition(name)
            with suppress(self._sumo.TraCIException):  # then its teleport is warned of
                vehicle.setStop(name, *place, vehicle.getLaneIndex(name), _LONG_S)
                order.has_stop = True

    def _route_around(self, name: str, edges: list[str]) -> bool:
        vehicle = self._vehicle
        own_route = vehicle.getRoute(name)[vehicle.getRouteIndex(name) :]
        with self._closed(edges) if self.is_mesoscopic else self._slow_for(name, edges):
            if not self.is_mesoscopic or self._has_way(name, own_route):
                vehicle.rerouteTraveltime(name, False)
        if not self._would_take(name, edges):
            return True
        if vehicle.getRoute(name)[vehicle.getRouteIndex(name) :] != own_route:
            vehicle.setRoute(name, own_route)
        return False

    @contextmanager
    def _slow_for(self, name: str, edges: list[str]) -> Iterator[None]:
        vehicle, now_s = self._vehicle, self._simulation.getTime()
        own_times = {edge: vehicle.getAdaptedTraveltime(name, now_s, edge) for edge in edges}
        own_mode = vehicle.getRoutingMode(name)
        vehicle.setRoutingMode(name, _DEFAULT_ROUTING)
        for edge in edges:
            vehicle.setAdaptedTraveltime(name, edge, _LONG_S)
        yield
        for edge, own_s in own_times.items():
            vehicle.setAdaptedTraveltime(name, edge, own_s)  # SUMO's "invalid" takes ours away
        vehicle.setRoutingMode(name, own_mode)

    @contextmanager
    def _closed(self, edges: list[str]) -> Iterator[None]:
        """The mesoscopic model does not heed a vehicle's own travel times."""
        lane, count = self._sumo.lane, self._sumo.edge.getLaneNumber
        lanes = (f"{edge}_{index}" for edge in edges for index in range(count(edge)))
        disallowed = {name: lane.getDisallowed(name) for name in lanes}
        for name in disallowed:
            lane.setDisallowed(name, ["all"])
        yield
        for name, classes in disallowed.items():
            lane.setDisallowed(name, classes)

    def _has_way(self, name: str, route: Sequence[str]) -> bool:
        """To reroute a vehicle that has none would end the simulation."""
        vehicle, find = self._vehicle, self._simulation.findRoute
        stops = (self._sumo.lane.getEdgeID(stop.lane) for stop in vehicle.getStops(name))
        on_the_way = {*stops, *vehicle.getVia(name)}
        ends = [route[0], *(edge for edge in route if edge in on_the_way), route[-1]]
        with suppress(self._sumo.TraCIException):
            return all(find(*leg, vehicle.getTypeID(name)).edges for leg in pairwise(ends))
        return False

    def _would_take(self, name: str, edges: list[str]) -> bool:
        vehicle = self._vehicle
        ahead = vehicle.getRoute(name)[vehicle.getRouteIndex(name) + 1 :]
        return not {vehicle.getRoadID(name), *ahead}.isdisjoint(edges)

    def _stop_avoiding(self, name: str) -> None:
        avoidance = self._avoiding.pop(name, None)
        if avoidance and avoidance.own_period:
            self._vehicle.setParameter(name, _REROUTING_PERIOD, avoidance.own_period)


def _seconds(time: str) -> float:
    """Of seconds, or of SUMO's [days:]hours:minutes:seconds."""
    parts = zip(reversed(time.split(":")), (1, 60, 3600, 86_400), strict=False)
    return sum(float(part) * unit_s for part, unit_s in parts)
