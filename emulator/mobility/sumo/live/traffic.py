"""What each of SUMO's steps brings. This runs in SUMO's process.

SUMO's outputs say what its interface does not: which vehicles the configuration chooses, and why
one has left the road. So its floating car data and its trips are read as it writes them.
"""

import html
import re
from collections.abc import Iterable
from typing import Any, BinaryIO

_RECORDED = re.compile(r'<(vehicle|person) id="([^"]*)"')
_VAPORIZED = re.compile(r'<tripinfo id="([^"]*)".* vaporized="(\w+)"')
_OUTCOMES = {"collision": "crashed", "teleport": "teleported"}  # any other reason is a removal

State = tuple[float, float, float, float]  # x, y, angle and speed


class Traffic:
    def __init__(self, sumo: Any, driving: Any, outputs: BinaryIO) -> None:
        """outputs: the file that SUMO's standard output is appended to."""
        self._sumo, self._vehicle, self._simulation = sumo, sumo.vehicle, sumo.simulation
        self._driving, self._outputs = driving, outputs
        self._loaded: set[str] = set()  # the vehicles that SUMO knows of
        self._departed: set[str] = set()  # those of them that have got on the road
        self._ended: set[str] = set()  # those that have left it: see SUMO's keep-after-arrival
        self._states: dict[str, State] = {}  # of the last step
        self._removed: list[str] = []  # by the user's code, since the last step

    def start(self, arguments: list[str]) -> dict[str, Any]:
        self._sumo.start(["sumo", *arguments])
        self._driving.start()
        self._loaded = set(self._vehicle.getLoadedIDList())
        return {
            "begin_s": self._simulation.getTime(),
            "end_s": self._simulation.getEndTime(),
            "step_s": self._simulation.getDeltaT(),
            "bounds": self._simulation.getNetBoundary(),
            "is_mesoscopic": self._driving.is_mesoscopic,
        }

    def step(self, with_persons: bool) -> dict[str, Any]:
        """SUMO's outputs label the state after a step with the time from before it."""
        simulation, time_s = self._simulation, self._simulation.getTime()
        self._driving.before_step()
        self._sumo.simulationStep()
        written = self._take_outputs()
        recorded = {(kind, html.unescape(name)) for kind, name in _RECORDED.findall(written)}
        vehicles = _states(self._vehicle)
        persons = _states(self._sumo.person) if with_persons else {}
        trips = self._trips(time_s, vehicles, written)
        collisions = [self._collision(one, vehicles) for one in simulation.getCollisions()]
        self._states = vehicles
        return {
            "time_s": time_s,
            "vehicles": {n: state for n, state in vehicles.items() if ("vehicle", n) in recorded},
            "persons": {n: state for n, state in persons.items() if ("person", n) in recorded},
            "trips": trips,
            "collisions": collisions,
            "moves": not vehicles or any(speed for *_, speed in vehicles.values()),
            "warnings": self._driving.after_step(trips["ended"], trips["teleported"]),
            "is_last": self._is_over(),
        }

    def each(self, getter: str, names: Iterable[str]) -> list[Any]:
        """A value of each of these vehicles, or None for what is no vehicle."""
        ask = getattr(self._vehicle, getter)
        return [ask(name) if name in self._loaded else None for name in names]

    def command(self, command: str, name: str, *arguments: Any) -> Any:
        """A vehicle that arrives in the step that SUMO has just taken is past commanding."""
        return getattr(self._driving, command)(name, *arguments) if name in self._departed else None

    def called(self, function: Any, name: Any) -> tuple[str, str] | None:
        """Of each call of SUMO's interface, with its first argument. Returns whom it removed."""
        vehicle = self._vehicle
        if function in (vehicle.setSpeed, vehicle.slowDown, vehicle.setAcceleration):
            self._driving.let_go(name)
        elif function == vehicle.remove:
            self._removed.append(name)
            self._loaded.discard(name)
            self._departed.discard(name)
            self._ended.add(name)
            self._driving.forget(name)
            return "vehicle", name
        elif function == self._sumo.person.remove:
            return "person", name
        return None

    def _take_outputs(self) -> str:
        self._outputs.seek(0)
        written = self._outputs.read()
        self._outputs.truncate(0)
        return written.decode(errors="replace")

    def _is_over(self) -> bool:
        if (end_s := self._simulation.getEndTime()) >= 0:
            return bool(self._simulation.getTime() >= end_s)
        return not self._simulation.getMinExpectedNumber()

    def _trips(self, time_s: float, on_road: Iterable[str], written: str) -> dict[str, Any]:
        simulation, vehicle = self._simulation, self._vehicle
        before, self._loaded = self._loaded, set(vehicle.getLoadedIDList())
        if simulation.getScale() == 1:  # else SUMO also discards those that it was to leave out
            before.update(simulation.getLoadedIDList())
        # Those of a saved state are on the road, and SUMO does not say that they depart.
        departed = {
            name: (vehicle.getDeparture(name), vehicle.getDepartDelay(name))
            if name in self._loaded
            else (time_s, None)
            for name in (*on_road, *simulation.getDepartedIDList())
            if name not in self._departed
        }
        self._departed.update(departed)
        self._ended.difference_update(departed)
        reasons = {html.unescape(name): reason for name, reason in _VAPORIZED.findall(written)}
        ended = {
            name: _OUTCOMES.get(reasons[name], "removed") if name in reasons else "arrived"
            for name in simulation.getArrivedIDList()
        }
        for name in sorted(before - self._loaded - self._ended - ended.keys()):
            ended[name] = "removed" if name in self._departed else "not_departed"
        self._departed.difference_update(ended)
        self._ended = (self._ended | ended.keys()) & self._loaded
        removed, self._removed = self._removed, []
        return {
            "removed": removed,
            "departed": departed,
            "teleported": simulation.getStartingTeleportIDList(),
            "ended": ended,
            "waiting": simulation.getPendingVehicles(),
        }

    def _collision(self, found: Any, states: dict[str, State]) -> tuple[Any, ...]:
        """At the collider's front. With a person, SUMO gives no place on the collider's lane."""
        lane, known = self._sumo.lane, self._states | states
        if found.victim not in known and found.collider in known:
            x, y, *_ = known[found.collider]
        else:
            along_m = min(max(found.pos, 0), lane.getLength(found.lane))
            index = int(found.lane.rpartition("_")[2])
            x, y = self._simulation.convert2D(lane.getEdgeID(found.lane), along_m, index)
        return found.collider, found.victim, x, y, found.colliderSpeed, found.victimSpeed


def _states(domain: Any) -> dict[str, State]:
    position, angle, speed = domain.getPosition, domain.getAngle, domain.getSpeed
    return {name: (*position(name), angle(name), speed(name)) for name in domain.getIDList()}
