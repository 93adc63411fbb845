"""The program that holds libsumo. It answers requests on its standard input until that ends.

It is run as a script, and imports nothing of beamcast's. A request is an operation, the handle of
an object, and the operation's arguments. Whatever is no plain value stays here, behind a handle.
"""

import os
import pickle
import sys
from collections.abc import Iterable
from itertools import count
from types import ModuleType
from typing import Any, BinaryIO

PLAIN = (type(None), bool, int, float, str, bytes, tuple, list, dict)
AVOIDED_S = 1e9  # the travel time that a driver expects on an edge to avoid


class Traffic:
    """What beamcast itself asks of SUMO, in one request each."""

    def __init__(self, sumo: Any) -> None:
        self._sumo, self._vehicle, self._simulation = sumo, sumo.vehicle, sumo.simulation
        self._braking: dict[str, float] = {}  # those that are still slowing down, and how hard
        self._own_limits: dict[str, tuple[float, float]] = {}  # their decelerations before that

    def start(self, arguments: list[str]) -> dict[str, Any]:
        self._sumo.start(["sumo", *arguments])
        self._step_s, self._end_s = self._simulation.getDeltaT(), self._simulation.getEndTime()
        return {"end_s": self._end_s, "bounds": self._simulation.getNetBoundary()}

    def step(self, persons: bool) -> dict[str, Any]:
        """SUMO's outputs label the state after a step with the time from before it."""
        simulation, vehicle = self._simulation, self._vehicle
        time_s = simulation.getTime()
        self._brake_on()
        self._sumo.simulationStep()
        arrived = simulation.getArrivedIDList()
        for name in arrived:
            self._braking.pop(name, None)
            self._own_limits.pop(name, None)
        is_over = (
            simulation.getTime() >= self._end_s
            if self._end_s >= 0
            else not simulation.getMinExpectedNumber()
        )
        return {
            "time_s": time_s,
            "vehicles": _states(vehicle),
            "persons": _states(self._sumo.person) if persons else {},
            "departed": simulation.getDepartedIDList(),
            "arrived": arrived,
            "collisions": [self._collision(one) for one in simulation.getCollisions()],
            "is_last": is_over,
        }

    def _collision(self, found: Any) -> tuple[str, str, float, float, float, float]:
        lane = self._sumo.lane
        along_m = min(max(found.pos, 0), lane.getLength(found.lane))
        index = int(found.lane.rpartition("_")[2])
        x, y = self._simulation.convert2D(lane.getEdgeID(found.lane), along_m, index)
        return found.collider, found.victim, x, y, found.colliderSpeed, found.victimSpeed

    def each(self, getter: str, names: Iterable[str]) -> list[Any]:
        """A value of each of these vehicles, or None if SUMO has it no longer."""
        ask = getattr(self._vehicle, getter)
        return [ask(name) if self._has(name) else None for name in names]

    def _has(self, name: str) -> bool:
        try:
            self._vehicle.getTypeID(name)
        except self._sumo.TraCIException:
            return False
        return True

    def command(self, command: str, name: str, *arguments: Any) -> Any:
        """A vehicle that arrives in the step that SUMO has just taken is past commanding."""
        return getattr(self, f"_{command}")(name, *arguments) if self._has(name) else None

    def _brake(self, name: str, decel: float) -> None:
        """SUMO slows a commanded vehicle by at most its type's `decel`, even in an emergency. So
        that limit is raised, and the speed is lowered step by step."""
        vehicle = self._vehicle
        limits = (vehicle.getDecel(name), vehicle.getEmergencyDecel(name))
        hardest = max(decel, *self._own_limits.setdefault(name, limits))
        vehicle.setEmergencyDecel(name, hardest)
        vehicle.setDecel(name, hardest)
        self._braking[name] = decel

    def _brake_on(self) -> None:
        for name, decel in list(self._braking.items()):
            speed = self._vehicle.getSpeed(name) - decel * self._step_s if self._has(name) else None
            if speed is not None:
                self._vehicle.setSpeed(name, max(0.0, speed))
            if speed is None or speed <= 0:
                del self._braking[name]

    def _set_speed(self, name: str, speed: float) -> None:
        """-1 gives control back to the driver."""
        self._braking.pop(name, None)
        if limits := self._own_limits.pop(name, None):
            self._vehicle.setDecel(name, limits[0])
            self._vehicle.setEmergencyDecel(name, limits[1])
        self._vehicle.setSpeed(name, speed)

    def _reroute(self, name: str, avoided: list[str]) -> bool:
        vehicle = self._vehicle
        for edge in avoided:
            vehicle.setAdaptedTraveltime(name, edge, AVOIDED_S)
        vehicle.rerouteTraveltime(name, False)
        return not set(avoided) & set(vehicle.getRoute(name)[vehicle.getRouteIndex(name) :])


def _states(domain: Any) -> dict[str, tuple[float, float, float, float]]:
    position, angle, speed = domain.getPosition, domain.getAngle, domain.getSpeed
    return {name: (*position(name), angle(name), speed(name)) for name in domain.getIDList()}


def serve(requests: BinaryIO, answers: BinaryIO) -> None:
    import libsumo

    objects: dict[int, Any] = {0: libsumo, 1: Traffic(libsumo)}
    handles = count(len(objects))

    class Answer(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            if type(value) in PLAIN:
                return None
            objects[handle := next(handles)] = value
            is_fixed = callable(value) or isinstance(value, ModuleType)
            return f"{handle}{'!' * is_fixed}"

    class Request(pickle.Unpickler):
        def persistent_load(self, handle: str) -> Any:
            return objects[int(handle)]

    operations: dict[str, Any] = {
        "get": getattr,
        "set": setattr,
        "call": lambda function, arguments, keywords: function(*arguments, **keywords),
        "repr": repr,
        "dir": dir,
    }
    while True:
        try:
            released, operation, arguments = Request(requests).load()
        except EOFError:
            return
        for handle in released:
            del objects[handle]
        answer: tuple[str | None, Any]
        try:
            answer = (None, operations[operation](*arguments))
        except Exception as error:
            answer = (type(error).__name__, str(error))
        Answer(answers, pickle.HIGHEST_PROTOCOL).dump(answer)
        answers.flush()


if __name__ == "__main__":
    # SUMO prints its messages, so the answers need a descriptor of their own.
    own = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    serve(sys.stdin.buffer, own)
