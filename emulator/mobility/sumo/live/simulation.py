"""One live simulation: its start, and what each of its steps brings."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from emulator.common.arrays import Real
from emulator.common.errors import InputError, suggest, warn
from emulator.common.units import NS_PER_S, ms_to_ns
from emulator.mobility.equipment import Equipment
from emulator.mobility.growing import GrowingTracks, Step
from emulator.mobility.sumo.configuration import Configuration, outputs_into
from emulator.mobility.sumo.live.connection import Connection, SumoStoppedError, connect
from emulator.mobility.sumo.live.trips import Trip, TripNews, Trips
from emulator.mobility.tracks import FOREVER_NS, Movement
from emulator.mobility.vehicle_types import UNKNOWN, VehicleType


def live_arguments(config: Configuration, seed: int | None) -> list[str]:
    own = {"no-warnings": "true", "meso-interpolate-pos": "true"}
    # `traffic.py` reads these outputs after each step.
    own |= {"fcd-output": "stdout", "fcd-output.attributes": "id", "device.fcd.period": "0"}
    own |= {"tripinfo-output": "stdout", "device.tripinfo.explicit": ""}
    if "device.tripinfo.probability" in config.options:  # its draws decide other devices too
        own["device.tripinfo.probability"] = "1"
    return config.arguments(seed, own)


@dataclass(frozen=True)
class LiveSetup:
    """Times are on SUMO's clock."""

    config: Path
    arguments: list[str]
    start_ns: int | None  # by default, when the source or else any node is first there
    end_ns: int
    source: str | None
    equipment: Equipment
    persons: bool
    area_m: tuple[float, float, float, float] | None
    requests: tuple[bytes, ...] = ()  # that `application.setup` has made


class Collision(NamedTuple):
    collider: str
    victim: str
    x_m: float
    y_m: float
    collider_speed_mps: float
    victim_speed_mps: float


class News(NamedTuple):
    """Of one step."""

    time_ns: int  # on SUMO's clock
    nodes: Step
    trips: TripNews
    collisions: list[Collision]  # each contact is there in every step for as long as it lasts
    moves: bool  # whether the road is empty, or any vehicle on it moves
    is_last: bool


class LiveSumo:
    def __init__(self, setup: LiveSetup, connection: Connection, scratch: Path) -> None:
        self.setup, self.connection, self._traffic = setup, connection, connection.traffic
        facts = self._asked("start", [*setup.arguments, outputs_into(scratch)])
        self.bounds, self.step_ns = np.array(facts["bounds"]), _to_ns(facts["step_s"])
        self.is_mesoscopic: bool = facts["is_mesoscopic"]
        self.end_ns = setup.end_ns  # of the last step, at the latest
        if facts["end_s"] >= 0:
            begin_ns, end_ns = _to_ns(facts["begin_s"]), _to_ns(facts["end_s"])
            self.end_ns = min(self.end_ns, end_ns - 1 - (end_ns - 1 - begin_ns) % self.step_ns)
        self.trips = Trips()
        self.on_removal: Callable[[str], None] = lambda _: None  # of a node, by the user's code
        self._person_names: dict[str, str] = {}
        self._nodes: set[str] = set()  # of the last step, and not the fixed ones
        self._states: dict[str, Any] = {}  # of the last step, with a radio or not
        self._has_radio: dict[str, bool] = {}  # of all that have been in the run's area
        connection.on_removal = self._note_removal

    def _asked(self, request: str, *arguments: Any) -> Any:
        try:
            return getattr(self._traffic, request)(*arguments)
        except SumoStoppedError:
            raise
        except Exception as error:
            raise self.connection.stop(str(error)) from None

    def run_to_start(self) -> News:
        """The run's first step. Trips that are over before it are no part of the run."""
        setup, seen = self.setup, dict[str, None]()
        while True:
            found = self._asked("step", setup.persons)
            nodes, time_ns = self._in_area(found), _to_ns(found["time_s"])
            if setup.start_ns is None:
                has_started = setup.source in nodes if setup.source else bool(nodes)
            else:
                has_started = time_ns >= setup.start_ns and bool(nodes)
            if has_started and time_ns <= self.end_ns:
                return self._news(found)
            self._note_trips(time_ns, TripNews(**found["trips"]), found["collisions"])
            if len(seen) < 1000:
                seen |= dict.fromkeys(nodes)
            if found["is_last"] or time_ns >= self.end_ns:
                raise InputError(self._why_no_start(time_ns, list(seen)))

    def _why_no_start(self, last_ns: int, seen: list[str]) -> str:
        setup = self.setup
        if setup.start_ns is not None and setup.start_ns > min(last_ns, self.end_ns):
            return (
                f"mobility.start_s is after the last step of {setup.config}, which by its own end "
                f"and by mobility.end_s is at {min(last_ns, self.end_ns) / NS_PER_S:.15g} s."
            )
        if setup.source and seen and setup.start_ns is None:
            hint = suggest(setup.source, seen, "vehicles")
            return f"network.source = '{setup.source}' is not a vehicle in {setup.config}. {hint}"
        return (
            f"{setup.config} has no vehicles in that time and area. To add them from your own "
            "code, name a function in application.setup."
        )

    def step(self) -> News:
        found = self._asked("step", self.setup.persons)
        for failure in found["warnings"]:
            warn(f"at {found['time_s']:.15g} s, {failure}")
        return self._news(found)

    def ended_trips(self, news: News) -> list[Trip]:
        """To be asked once for each step, when its time has come."""
        return self._note_trips(news.time_ns, news.trips, news.collisions)

    def _note_trips(self, time_ns: int, news: TripNews, collisions: list[Any]) -> list[Trip]:
        crashed = [name for collision in collisions for name in collision[:2]]
        return self.trips.note(time_ns / NS_PER_S, news, crashed)

    def _note_removal(self, kind: str, name: str) -> None:
        if kind == "vehicle":
            self.trips.befall(name, "removed")
        node = name if kind == "vehicle" else self._person_names.get(name)
        if node in self._nodes:
            self._nodes.remove(node)
            self.on_removal(node)

    def _in_area(self, found: dict[str, Any]) -> dict[str, Any]:
        vehicles, names = found["vehicles"], self._person_names
        self._person_names = {
            own: names.get(own) or (f"{own} (person)" if own in vehicles else own)
            for own in found["persons"]
        }
        persons = {self._person_names[own]: state for own, state in found["persons"].items()}
        nodes: dict[str, Any] = vehicles | persons
        if not (area := self.setup.area_m):
            return nodes
        (west, east), (south, north) = sorted(area[::2]), sorted(area[1::2])
        return {n: s for n, s in nodes.items() if west <= s[0] <= east and south <= s[1] <= north}

    def _news(self, found: dict[str, Any]) -> News:
        time_ns = _to_ns(found["time_s"])
        return News(
            time_ns=time_ns,
            nodes=self._step_of(self._in_area(found)),
            trips=TripNews(**found["trips"]),
            collisions=[*map(Collision._make, found["collisions"])],
            moves=found["moves"],
            is_last=found["is_last"] or time_ns + self.step_ns > self.end_ns,
        )

    def _step_of(self, states: dict[str, Any]) -> Step:
        equipment, self._states = self.setup.equipment, states
        for name in states.keys() - self._has_radio.keys():
            self._has_radio[name] = equipment.has_radio(name)
        equipped = [name for name in states if self._has_radio[name]]
        # In the order that a trace's nodes have.
        new = sorted(set(equipped) - self._nodes, key=lambda name: (len(name), name))
        moving = [*(name for name in equipped if name in self._nodes), *new]
        self._nodes = set(moving)
        types = dict.fromkeys(equipment.fixed, UNKNOWN)
        found = zip(
            new, self.each("getTypeID", new), self.each("getVehicleClass", new), strict=True
        )
        for name, *kind in found:
            types[name] = (
                VehicleType("", "pedestrian") if self.is_person(name) else VehicleType.of(*kind)
            )
        rows = [(x, y, 90, 0) for x, y in equipment.fixed.values()] + [states[n] for n in moving]
        x, y, angle, speed = np.array(rows, float).reshape(-1, 4).T
        names = [*equipment.fixed, *moving]
        return Step(names, np.column_stack([x, y]), np.radians(90 - angle), abs(speed), types)

    def usual_speeds_mps(self) -> Real:
        """Many vehicles start at rest, so their limits tell more of a run than their speeds."""
        allowed = np.array(self.each("getAllowedSpeed", list(self._states)), float)
        return np.asarray(np.fmax([abs(state[3]) for state in self._states.values()], allowed))

    def knows(self, name: str) -> bool:
        """Whether a vehicle or person of this id has come, or is still to."""
        if name in self._has_radio or self.each("getTypeID", [name])[0] is not None:
            return True
        return Configuration.read(self.setup.config).has_vehicle(name)

    def vehicle_types(self) -> frozenset[VehicleType]:
        """Those of the configuration's files, and those that the user's code has added."""
        types = self.connection.libsumo.vehicletype
        classes = {name: types.getVehicleClass(name) for name in types.getIDList()}
        classes |= Configuration.read(self.setup.config).vehicle_classes()
        return frozenset(VehicleType.of(*kind) for kind in classes.items())

    def each(self, getter: str, vehicles: list[str]) -> list[Any]:
        return self._asked("each", getter, vehicles) if vehicles else []

    def is_person(self, name: str) -> bool:
        return name in self._person_names.values()


@contextmanager
def started(setup: LiveSetup) -> Iterator[LiveSumo]:
    """Before its first step."""
    with (
        tempfile.TemporaryDirectory(prefix="beamcast-") as scratch,
        connect(setup.config) as connection,
    ):
        sumo = LiveSumo(setup, connection, Path(scratch))
        connection.repeat(setup.requests)
        yield sumo


def first_movement(
    setup: LiveSetup, prepare: Callable[[Any], None] | None, memory_ns: int, with_types: bool
) -> tuple[Movement, LiveSetup]:
    """Up to the first step with a node, from a simulation that is then closed.

    prepare: gets SUMO's interface. It is called here alone, and the setup that is returned repeats
        what it did.
    with_types: whether to look for the vehicles' types, which takes a pass through SUMO's files.
    """
    with started(setup) as sumo:
        if prepare:
            with sumo.connection.recording() as requests:
                prepare(sumo.connection.libsumo)
            setup = replace(setup, requests=tuple(requests))
        first = sumo.run_to_start()
        steps = [first]
        while not steps[-1].nodes.names:  # no application runs yet that could change the traffic
            if steps[-1].is_last:
                raise setup.equipment.no_radio_error()
            steps.append(sumo.step())
        usual_mps = sumo.usual_speeds_mps()
        vehicle_types = sumo.vehicle_types() if with_types else frozenset()
    if setup.start_ns is not None and first.time_ns != setup.start_ns:
        warn(
            f"the run starts at {first.time_ns / NS_PER_S:.15g} s, the first of SUMO's steps from "
            "mobility.start_s on that has a vehicle."
        )
    tracks = GrowingTracks(first.nodes, sumo.step_ns, memory_ns, sumo.bounds, usual_mps)
    for later in steps[1:]:
        tracks.add(later.nodes)
    end_ns = FOREVER_NS if sumo.end_ns == FOREVER_NS else sumo.end_ns - first.time_ns
    end_ns = 0 if first.is_last else end_ns
    return Movement(tracks, first.time_ns, end_ns, vehicle_types=vehicle_types), setup


def _to_ns(seconds: float) -> int:
    """SUMO counts milliseconds."""
    return ms_to_ns(round(seconds * 1000))
